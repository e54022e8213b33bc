cmake_minimum_required(VERSION 3.22)
project(mfcma VERSION 0.1.0 LANGUAGES C
        DESCRIPTION "Matrix-free CMA-ES for black-box problems with up to ten million variables")

option(MFCMA_CUDA "Build the CUDA module if the toolkit is found" ON)
option(MFCMA_MPI "Build the MPI module if MPI is found" ON)
option(MFCMA_TESTS "Build the tests (needs GoogleTest)" OFF)
option(MFCMA_BENCH "Build the programs that the scripts in bench/ run" OFF)
option(MFCMA_WERROR "Treat warnings as errors" OFF)
set(MFCMA_SANITIZE "" CACHE STRING "Sanitizers for host code, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(GNUInstallDirs)
include(cmake/Compiler.cmake)
include(cmake/Library.cmake)
include(cmake/Command.cmake)
include(cmake/Cuda.cmake)
if(MFCMA_BENCH OR MFCMA_TESTS)
    add_subdirectory(bench)
endif()
