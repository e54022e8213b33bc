# To fuzz the file readers, from the root of a checkout:
#     CC=clang cmake -S . -B build-fuzz -DMFCMA_FUZZ=ON -DMFCMA_SANITIZE=address -DMFCMA_CUDA=OFF
#     cmake --build build-fuzz --target vector_fuzzer checkpoint_fuzzer
#     build-fuzz/tests/fuzz/vector_fuzzer -max_total_time=600
#     mkdir corpus
#     build-fuzz/tests/fuzz/checkpoint_fuzzer -max_total_time=600 corpus tests/checkpoints
foreach(reader vector checkpoint)
    add_executable(${reader}_fuzzer ${reader}_fuzzer.c)
    target_link_libraries(${reader}_fuzzer PRIVATE mfcma_static mfcma_internal)
    target_link_options(${reader}_fuzzer PRIVATE -fsanitize=fuzzer)
endforeach()
target_link_options(checkpoint_fuzzer PRIVATE LINKER:--wrap=mfcma_available_memory)
