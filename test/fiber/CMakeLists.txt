estm_add_tests(fiber LIBRARY estm::fiber FOLDERS .)
