# Flags for all of the project's own code.
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CUDA_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(THREADS_PREFER_PTHREAD_FLAG ON)
find_package(Threads REQUIRED)

# Operations in a table share one signature, so unused parameters are normal here.
set(host_options -Wall -Wextra -Wshadow -Wno-unused-parameter -Wno-missing-field-initializers -fopenmp-simd -fno-math-errno
                 -fno-trapping-math)
if(MFCMA_WERROR)
    list(APPEND host_options -Werror)
endif()
if(MFCMA_SANITIZE)
    list(APPEND host_options -fsanitize=${MFCMA_SANITIZE} -fno-sanitize-recover=all
                             -fno-omit-frame-pointer)
    add_link_options(-fsanitize=${MFCMA_SANITIZE})
endif()
if(MFCMA_FUZZ)
    list(APPEND host_options -fsanitize=fuzzer-no-link -DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
endif()
add_compile_options("$<$<COMPILE_LANGUAGE:C,CXX>:${host_options}>")

# What code that sees the private headers needs.
add_library(mfcma_internal INTERFACE)
target_include_directories(mfcma_internal INTERFACE ${PROJECT_SOURCE_DIR}/include
                                                    ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(mfcma_internal INTERFACE
    $<$<COMPILE_LANGUAGE:C>:_GNU_SOURCE>
    MFCMA_VERSION="${PROJECT_VERSION}")
target_compile_options(mfcma_internal INTERFACE $<$<COMPILE_LANGUAGE:C>:-fvisibility=hidden>)
