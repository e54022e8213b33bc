# The CUDA module, where there is a toolkit.
if(MFCMA_CUDA)
    include(CheckLanguage)
    check_language(CUDA)
endif()
if(MFCMA_CUDA AND CMAKE_CUDA_COMPILER)
    if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
        set(default_architectures ON)
    endif()
    enable_language(CUDA)
    find_package(CUDAToolkit 12 QUIET)
endif()
if(NOT (MFCMA_CUDA AND CUDAToolkit_FOUND AND TARGET CUDA::cublas AND TARGET CUDA::curand))
    message(STATUS "mfcma: building CPU-only (CUDA needs MFCMA_CUDA and a toolkit from version 12)")
    return()
endif()

# Machine code for Turing and Ampere; the driver compiles the PTX for every later card.
if(default_architectures)
    set(architectures 75-real 80)
    if(CUDAToolkit_VERSION VERSION_LESS 13)
        list(PREPEND architectures 60)
    endif()
    set(CMAKE_CUDA_ARCHITECTURES ${architectures} CACHE STRING "CUDA architectures" FORCE)
endif()

file(GLOB mfcma_kernel_sources CONFIGURE_DEPENDS kernels/*.cu)
file(GLOB mfcma_cuda_host_sources CONFIGURE_DEPENDS src/device/*.c src/backends/cuda/*.c
     src/objectives/cuda/*.c)
list(FILTER mfcma_cuda_host_sources EXCLUDE REGEX "loader\\.c")

set(mfcma_nvcc_options -Xptxas=-warn-spills -Xcompiler=-Wall,-fvisibility=hidden)
if(MFCMA_WERROR)
    list(APPEND mfcma_nvcc_options -Xptxas=-Werror --Werror=all-warnings -Xcompiler=-Werror)
endif()

add_library(mfcma_cuda MODULE ${mfcma_cuda_host_sources} ${mfcma_kernel_sources}
                              $<TARGET_OBJECTS:mfcma_support>)
target_include_directories(mfcma_cuda PRIVATE kernels)
target_compile_options(mfcma_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${mfcma_nvcc_options}>")
target_link_libraries(mfcma_cuda PRIVATE mfcma_internal CUDA::cublas CUDA::curand Threads::Threads
                                         ${CMAKE_DL_LIBS})
set_source_files_properties(kernels/cartpole.cu PROPERTIES COMPILE_OPTIONS --fmad=false)
set_target_properties(mfcma_cuda PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
list(APPEND mfcma_modules mfcma_cuda)
message(STATUS "mfcma: building the CUDA module for architectures ${CMAKE_CUDA_ARCHITECTURES}")
