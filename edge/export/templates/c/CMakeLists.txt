# This folder is an ESP-IDF component, a Zephyr module and a plain CMake library.
set(hearken_model_sources
    hearken_model.c
    hearken_model_dictionary.c
    hearken_model_front_end.c
    hearken_model_tables.c)

if(ESP_PLATFORM)
  idf_component_register(SRCS ${hearken_model_sources} INCLUDE_DIRS .)
elseif(COMMAND zephyr_library)
  zephyr_library()
  zephyr_library_sources(${hearken_model_sources})
  zephyr_include_directories(${CMAKE_CURRENT_SOURCE_DIR})
else()
  cmake_minimum_required(VERSION 3.13)
  project(hearken_model C)
  add_library(hearken_model STATIC ${hearken_model_sources})
  target_include_directories(hearken_model PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_features(hearken_model PUBLIC c_std_99)
  if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR AND NOT CMAKE_CROSSCOMPILING)
    add_executable(detect main.c)
    target_link_libraries(detect PRIVATE hearken_model)
  endif()
endif()
