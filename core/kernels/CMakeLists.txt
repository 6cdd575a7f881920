deopt_library(deopt_kernels
  SOURCES elementary.cc elementary_batch.cc random.cc row.cc variation.cc
  PUBLIC hwy::hwy)
# Unoptimized SIMD code is some fifty times slower, which no debugging is worth.
target_compile_options(deopt_kernels PRIVATE -O2)
# Highway includes such a file again for each instruction set.
set_source_files_properties(elementary_batch.cc random.cc variation.cc
  PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
# It relies on the compiler to vectorize its loops.
set_source_files_properties(elementary_batch.cc PROPERTIES COMPILE_OPTIONS "-O3;-fno-trapping-math")
