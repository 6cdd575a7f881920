# A project of somebody else's, which knows deopt only as an installed package.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES CXX)

option(CORE_ONLY "Do without the client, and so without gRPC" OFF)

if(CORE_ONLY)
  find_package(deopt 0.1 REQUIRED COMPONENTS core)
else()
  find_package(deopt 0.1 REQUIRED)
  add_executable(worker worker.cc)
  target_link_libraries(worker PRIVATE deopt::client)
endif()

add_executable(solver solver.cc)
target_link_libraries(solver PRIVATE deopt::core)
