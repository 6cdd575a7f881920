deopt_library(deopt_simulator
  SOURCES best_runs.cc descendants.cc input_files.cc json_locator.cc json_tracker.cc
    line_splitter.cc output_monitor.cc output_plan.cc output_reader.cc page_turner.cc
    pattern_locator.cc printed_number.cc process.cc python_format.cc run_directory.cc series.cc
    simulator.cc suffixes.cc table_header.cc table_line.cc table_locator.cc text_template.cc
    transcript.cc units.cc variable_table.cc
  PUBLIC deopt_common deopt_formula
  PRIVATE deopt_user_text nlohmann_json::nlohmann_json OpenSSL::Crypto PkgConfig::libre2
    Threads::Threads)
set_target_properties(deopt_simulator PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
# In a batch g++ takes a source file for a header, where unnamed namespaces would be a fault.
target_compile_options(deopt_simulator PRIVATE -Wno-subobject-linkage)
