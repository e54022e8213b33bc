enable_language(CXX)
find_package(GTest REQUIRED)

file(GLOB test_sources CONFIGURE_DEPENDS *_test.cpp)
if(NOT TARGET mfcma_cuda)
    list(FILTER test_sources EXCLUDE REGEX "device.*_test")
endif()
add_executable(mfcma_tests ${test_sources} harness.cpp internals.c failing_allocations.cpp)
target_link_libraries(mfcma_tests PRIVATE mfcma_static mfcma_internal GTest::gtest_main)
target_link_options(mfcma_tests PRIVATE
    LINKER:--wrap=calloc,--wrap=free,--wrap=mmap,--wrap=munmap,--wrap=pthread_create
    LINKER:--wrap=clock_gettime,--wrap=rename)
target_compile_options(mfcma_tests PRIVATE -O1)
target_compile_definitions(mfcma_tests PRIVATE
    BUILD_FOLDER="${PROJECT_BINARY_DIR}" TESTS_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}")
set_target_properties(mfcma_tests PROPERTIES UNITY_BUILD_CODE_BEFORE_INCLUDE
                                             "// NOLINTNEXTLINE(bugprone-suspicious-include)")
# Beside the CUDA module, where the library looks for it.
set_target_properties(mfcma_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                                             UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 5)

if(TARGET mfcma_cuda)
    find_package(CUDAToolkit REQUIRED)
    add_subdirectory(simulated_device)
    target_link_libraries(mfcma_tests PRIVATE simulated_device CUDA::curand)
    target_compile_definitions(mfcma_tests PRIVATE HAS_TOOLKIT)
endif()

add_library(troubled_plugin MODULE troubled_plugin.c)
target_link_libraries(troubled_plugin PRIVATE mfcma_internal)

# Shards, because a process for each test would load cuRAND hundreds of times.
foreach(shard RANGE 9)
    add_test(NAME library_${shard} COMMAND mfcma_tests --gtest_brief=1)
    set_tests_properties(library_${shard} PROPERTIES
        ENVIRONMENT "GTEST_TOTAL_SHARDS=10;GTEST_SHARD_INDEX=${shard};OPENBLAS_NUM_THREADS=1")
endforeach()

# What the tests run, less the slow parts: the planted bugs, and all that nvcc compiles.
add_custom_target(test_essentials)
foreach(needed mfcma mfcma_shared mfcma_tests mfcma_mpi ranks troubled_plugin plugin batch_plugin
        constrained_plugin fit_plugin simulated_cuda simulated_sum_plugin simulated_point_plugin)
    if(TARGET ${needed})
        add_dependencies(test_essentials ${needed})
    endif()
endforeach()
