# The library, static and shared.
add_library(mfcma_support OBJECT
    src/support/error.c src/support/machine.c src/support/memory.c src/support/module_path.c
    src/support/numbers.c src/support/pool.c src/support/ranking.c src/support/spelling.c)
target_link_libraries(mfcma_support PRIVATE mfcma_internal)
set_source_files_properties(src/support/module_path.c PROPERTIES COMPILE_DEFINITIONS
    "MFCMA_IN_WHEEL=$<BOOL:${SKBUILD}>;MFCMA_LIBDIR=\"${CMAKE_INSTALL_LIBDIR}\";MFCMA_FULL_LIBDIR=\"${CMAKE_INSTALL_FULL_LIBDIR}\"")

file(GLOB core_sources CONFIGURE_DEPENDS src/files/*.c src/group/*.c src/backends/reference/*.c
     src/backends/lean/*.c src/backends/sharded/*.c src/methods/*.c src/methods/*/*.c
     src/steps/*.c src/steps/*/*.c src/layers/*.c src/layers/*/*.c
     src/ledger/*.c src/referee/*.c src/search/*.c src/config/*.c src/run/*.c src/diagnostics/*.c
     src/objectives/program/*.c)
add_library(mfcma_core OBJECT ${core_sources} src/backends/cpu/cpu.c src/device/loader.c
    src/objectives/builtin.c src/objectives/cec_data.c src/objectives/plugin.c)
target_link_libraries(mfcma_core PRIVATE mfcma_internal)
set(library_objects $<TARGET_OBJECTS:mfcma_support> $<TARGET_OBJECTS:mfcma_core>)

# These are compiled once for each instruction set; the library chooses at run time.
set(instruction_sets portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    list(APPEND instruction_sets avx2 avx512)
endif()
set(avx2_options -mavx2 -mfma -mtune=haswell)
set(avx512_options -mavx512f -mavx512dq -mavx512vl -mavx512bw -mfma -mtune=skylake-avx512
                   -mprefer-vector-width=512)
set_source_files_properties(src/objectives/cartpole.c PROPERTIES COMPILE_OPTIONS -ffp-contract=off)

function(mfcma_add_isa_objects isa bits)
    set(target mfcma_${isa}_${bits})
    add_library(${target} OBJECT src/backends/cpu/sample.c src/backends/cpu/sums.c
                src/backends/cpu/vector_passes.c src/backends/cpu/columns.c
                src/backends/cpu/walk.c ${ARGN})
    target_link_libraries(${target} PRIVATE mfcma_internal)
    target_compile_definitions(${target} PRIVATE MFCMA_ISA=${isa} MFCMA_BITS=${bits})
    target_compile_options(${target} PRIVATE ${${isa}_options} -ffp-contract=fast)
    set(library_objects ${library_objects} $<TARGET_OBJECTS:${target}> PARENT_SCOPE)
endfunction()

foreach(isa ${instruction_sets})
    mfcma_add_isa_objects(${isa} 32)
    mfcma_add_isa_objects(${isa} 64 src/support/normals.c src/backends/cpu/multiply_add.c
        src/objectives/cartpole.c src/objectives/cec.c src/objectives/test_functions.c
        src/objectives/thomson.c)
endforeach()

add_library(mfcma_shared SHARED ${library_objects})
add_library(mfcma_static STATIC ${library_objects})
set_target_properties(mfcma_shared PROPERTIES EXPORT_NAME mfcma VERSION ${PROJECT_VERSION}
                                              SOVERSION ${PROJECT_VERSION_MAJOR})
foreach(target mfcma_shared mfcma_static)
    set_target_properties(${target} PROPERTIES OUTPUT_NAME mfcma LINKER_LANGUAGE C)
    target_include_directories(${target} INTERFACE
        $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
        $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
    target_link_libraries(${target} PRIVATE -pthread m ${CMAKE_DL_LIBS})
endforeach()
add_library(mfcma::mfcma ALIAS mfcma_shared)
