deopt_test(simulator_test
  SOURCES output_plan_test.cc output_reader_test.cc process_test.cc simulator_test.cc
    text_template_test.cc
  LIBRARIES deopt_simulator deopt_spec)
deopt_test(worker_trouble_test SOURCES worker_trouble_test.cc LIBRARIES deopt_client deopt_server)
target_compile_definitions(simulator_test PRIVATE DEOPT_EXAMPLES="${PROJECT_SOURCE_DIR}/examples")
