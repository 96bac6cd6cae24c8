cmake_minimum_required(VERSION 3.21)
project(potters_example LANGUAGES CXX)

find_package(potters 0.1 REQUIRED)
add_executable(example main.cpp)
target_link_libraries(example PRIVATE potters::potters)
