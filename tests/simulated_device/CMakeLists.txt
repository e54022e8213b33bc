# The cuda back end's own sources, compiled a second time to run on the CPU.
add_library(simulated_device SHARED libraries.cpp memory.cpp runtime.cpp streams.cpp
            threads.cpp traffic.cpp)
target_link_libraries(simulated_device PRIVATE mfcma_internal)
target_include_directories(simulated_device SYSTEM PUBLIC ${CUDAToolkit_INCLUDE_DIRS})
target_link_libraries(simulated_device PRIVATE CUDA::curand)
# Fibers confuse AddressSanitizer; device memory has guard pages and canaries instead.
target_compile_options(simulated_device PRIVATE -fno-sanitize=address)

add_library(as_simulated INTERFACE)
target_include_directories(as_simulated INTERFACE ${PROJECT_SOURCE_DIR}/kernels)
target_link_libraries(as_simulated INTERFACE simulated_device mfcma_internal ${CMAKE_DL_LIBS} m)
target_compile_options(as_simulated INTERFACE
    "SHELL:-include ${CMAKE_CURRENT_SOURCE_DIR}/device.h" -ffp-contract=off -Wno-unknown-pragmas
    $<$<COMPILE_LANGUAGE:CXX>:-fno-sanitize=address -O2>)

# CMake would hand a .cu file to nvcc, so a .cpp file includes it.
function(simulated_source source result)
    set(${result} ${source} PARENT_SCOPE)
    if(source MATCHES "\\.cu$")
        string(MAKE_C_IDENTIFIER ${source} name)
        set(wrapper ${CMAKE_CURRENT_BINARY_DIR}/wrapped/${name}.cpp)
        file(CONFIGURE OUTPUT ${wrapper} CONTENT "#include \"${source}\" // NOLINT\n")
        set(${result} ${wrapper} PARENT_SCOPE)
    endif()
endfunction()

function(add_simulated_library name kind source)
    simulated_source(${source} compiled)
    add_library(${name} ${kind} ${compiled} ${ARGN})
    target_link_libraries(${name} PRIVATE as_simulated)
    set_target_properties(${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
endfunction()

list(FILTER mfcma_cuda_host_sources EXCLUDE REGEX "libraries\\.c") # the simulator is the libraries
foreach(source ${mfcma_cuda_host_sources} ${mfcma_kernel_sources})
    get_filename_component(part ${source} NAME_WE)
    add_simulated_library(simulated_${part} OBJECT ${source})
    list(APPEND parts $<TARGET_OBJECTS:simulated_${part}>)
endforeach()
add_simulated_library(simulated_cuda MODULE $<TARGET_OBJECTS:mfcma_support> ${parts})

foreach(example sum_plugin point_plugin)
    add_simulated_library(simulated_${example} MODULE ${PROJECT_SOURCE_DIR}/examples/${example}.cu)
endforeach()
simulated_source(${PROJECT_SOURCE_DIR}/examples/device_ask_tell.cu device_example)
add_executable(simulated_device_ask_tell ${device_example})
target_link_libraries(simulated_device_ask_tell PRIVATE as_simulated mfcma_shared)
set_target_properties(simulated_device_ask_tell PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

function(write_with_bug file right wrong output)
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${file})
    file(READ ${PROJECT_SOURCE_DIR}/${file} text)
    string(REPLACE "${right}" "${wrong}" broken "${text}")
    if(broken STREQUAL text)
        message(FATAL_ERROR "cannot plant a bug: ${file} no longer contains '${right}'")
    endif()
    file(CONFIGURE OUTPUT ${output} CONTENT "@broken@" @ONLY)
endfunction()

function(add_module_with_bug name part source)
    set(others ${parts})
    list(REMOVE_ITEM others $<TARGET_OBJECTS:simulated_${part}>)
    add_simulated_library(bug_${name} MODULE ${source} ${others} $<TARGET_OBJECTS:mfcma_support>)
endfunction()

# A module with one bug planted, which `mfcma verify` must catch.
function(plant_bug name file right wrong)
    get_filename_component(part ${file} NAME_WE)
    get_filename_component(ending ${file} EXT)
    set(source ${CMAKE_CURRENT_BINARY_DIR}/planted/${name}${ending})
    write_with_bug(${file} "${right}" "${wrong}" ${source})
    add_module_with_bug(${name} ${part} ${source})
endfunction()

# The same in a formula that cpu shares, so only the reference can tell.
function(plant_bug_in_pass name header right wrong)
    set(folder ${CMAKE_CURRENT_BINARY_DIR}/planted/${name})
    write_with_bug(src/${header} "${right}" "${wrong}" ${folder}/${header})
    configure_file(${PROJECT_SOURCE_DIR}/kernels/passes.cu ${folder}/passes.cu COPYONLY)
    add_module_with_bug(${name} passes ${folder}/passes.cu)
    target_include_directories(bug_${name} BEFORE PRIVATE ${folder})
endfunction()

plant_bug_in_pass(uncentred passes/diagonal.h " - a->mean_g" "")
plant_bug_in_pass(forgotten_keep passes/mean.h "a->keep * mfcma_get" "0 * mfcma_get")
plant_bug_in_pass(path_sign passes/diagonal.h "path * g" "-path * g")
plant_bug(mirror_sign kernels/sample.cu ": -sigma, y)" ": sigma, y)")
plant_bug(forgotten_batch kernels/update.cu "? sum + total : total" "? total : total + 0")
plant_bug(sign_order kernels/sample.cu "weight_normal(a, j, k)" "weight_normal(a, j, a.signs ? k ^ 1 : k)")
plant_bug(hop_sign kernels/sample.cu "value + Real(" "value - Real(")
plant_bug(row_overrun kernels/passes.cu "row < list.n" "row < list.n + 64")
plant_bug(missing_barrier kernels/thomson.cu "__syncthreads(); // the tile is complete" "")
plant_bug(missing_wait src/backends/cuda/path.c "cudaEventSynchronize(self->piece_arrived[index])" "cudaSuccess")
plant_bug(wrong_stride src/backends/cuda/generation.c "a->weight_rows" "a->stride")
plant_bug(unbound_blas src/backends/cuda/storage.c "cublasSetStream(self->blas, self->stream)" "0")
plant_bug(unbound_generator src/backends/cuda/storage.c "curandSetStream(self->generator, self->stream)" "0")
plant_bug(early_reuse src/backends/cuda/transfers.c "cudaEventSynchronize(self->staging_free)" "cudaSuccess")
