# The CUDA module, where there is a toolkit.
if(MFCMA_CUDA AND SKBUILD AND "$ENV{MFCMA_NVCC_WHEEL}")
    # pyproject.toml has asked pip for NVIDIA's wheels. Their nvcc expects a lib64.
    execute_process(COMMAND ${Python_EXECUTABLE} -c "import nvidia.cu13; print(*nvidia.cu13.__path__, sep=';', end='')"
                    OUTPUT_VARIABLE wheels COMMAND_ERROR_IS_FATAL ANY)
    find_program(CMAKE_CUDA_COMPILER nvcc PATHS ${wheels} PATH_SUFFIXES bin NO_DEFAULT_PATH REQUIRED)
    get_filename_component(wheel_libraries ${CMAKE_CUDA_COMPILER}/../../lib ABSOLUTE)
    string(APPEND CMAKE_CUDA_FLAGS " -L${wheel_libraries}")
    link_directories(${wheel_libraries})
elseif(MFCMA_CUDA)
    include(CheckLanguage)
    check_language(CUDA)
endif()
if(MFCMA_CUDA AND CMAKE_CUDA_COMPILER)
    if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
        set(default_architectures ON)
    endif()
    enable_language(CUDA)
    find_path(MFCMA_CUBLAS_HEADERS cublas_v2.h HINTS ${CMAKE_CUDA_TOOLKIT_INCLUDE_DIRECTORIES})
    find_path(MFCMA_CURAND_HEADERS curand.h HINTS ${CMAKE_CUDA_TOOLKIT_INCLUDE_DIRECTORIES})
endif()
set(toolkit "${CMAKE_CUDA_COMPILER_VERSION}")
if(NOT (MFCMA_CUDA AND MFCMA_CUBLAS_HEADERS AND MFCMA_CURAND_HEADERS AND toolkit VERSION_GREATER_EQUAL 12))
    message(STATUS "mfcma: building CPU-only (CUDA needs MFCMA_CUDA and a toolkit from version 12)")
    return()
endif()

# Machine code for each family that the toolkit knows, since a driver older than the toolkit rejects
# its PTX. The newest has PTX too, for cards still to come.
if(default_architectures)
    set(architectures 75-real 80-real 90)
    if(toolkit VERSION_GREATER_EQUAL 12.8)
        set(architectures 75-real 80-real 90-real 100-real 120)
    endif()
    if(toolkit VERSION_LESS 13)
        list(PREPEND architectures 60-real 70-real)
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
target_include_directories(mfcma_cuda SYSTEM PRIVATE ${CMAKE_CUDA_TOOLKIT_INCLUDE_DIRECTORIES}
                           ${MFCMA_CUBLAS_HEADERS} ${MFCMA_CURAND_HEADERS})
target_compile_options(mfcma_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:${mfcma_nvcc_options}>")
target_link_libraries(mfcma_cuda PRIVATE mfcma_internal Threads::Threads ${CMAKE_DL_LIBS})
set_source_files_properties(kernels/cartpole.cu PROPERTIES COMPILE_OPTIONS --fmad=false)
# The module looks for cuBLAS and cuRAND when it runs, and last in the toolkit that built it.
find_library(MFCMA_CUBLAS cublas HINTS ${MFCMA_CUBLAS_HEADERS}/.. PATH_SUFFIXES lib lib64 NO_DEFAULT_PATH)
if(MFCMA_CUBLAS)
    get_filename_component(libraries ${MFCMA_CUBLAS} DIRECTORY)
    set_target_properties(mfcma_cuda PROPERTIES BUILD_RPATH ${libraries} INSTALL_RPATH ${libraries})
endif()
list(APPEND mfcma_modules mfcma_cuda)
message(STATUS "mfcma: building the CUDA module for architectures ${CMAKE_CUDA_ARCHITECTURES}")
