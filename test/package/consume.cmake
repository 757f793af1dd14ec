# Gets estm in one of the ways that a user can, then builds and runs consumer/ with it.
cmake_minimum_required(VERSION 3.23)

function(run)
  execute_process(COMMAND ${ARGN} WORKING_DIRECTORY "${scratch}" COMMAND_ERROR_IS_FATAL ANY)
endfunction()

function(build_project from to)
  run("${CMAKE_COMMAND}" -S "${from}" -B ${to} -G "${generator}" "-DCMAKE_CXX_COMPILER=${compiler}"
      -DCMAKE_BUILD_TYPE=None "-DCMAKE_CXX_FLAGS=${flags} -O0" ${ARGN})
  run("${CMAKE_COMMAND}" --build ${to})
endfunction()

# An installed package must work wherever it is moved.
function(install_from folder)
  run("${CMAKE_COMMAND}" --install "${folder}" --prefix "${scratch}/staged")
  file(RENAME "${scratch}/staged" "${scratch}/prefix")
endfunction()

file(REMOVE_RECURSE "${scratch}")
file(MAKE_DIRECTORY "${scratch}")
cmake_path(CONVERT "${scratch}/prefix;${prefixes};$ENV{CMAKE_PREFIX_PATH}" TO_NATIVE_PATH_LIST search_path)
set(ENV{CMAKE_PREFIX_PATH} "${search_path}")

if(way STREQUAL "installed")
  install_from("${build}")
elseif(way STREQUAL "installed_shared")
  build_project("${source}" library -DBUILD_SHARED_LIBS=ON -DESTM_UNITY_BUILD=ON
                -DESTM_BUILD_TESTS=OFF -DESTM_BUILD_BENCH=OFF -DESTM_BUILD_EXAMPLES=OFF)
  install_from(library)
  file(REMOVE_RECURSE "${scratch}/library")
  set(options -DBUILD_SHARED_LIBS=ON)
elseif(way STREQUAL "add_subdirectory")
  # This one has no unity build, and so shows that each source includes what it needs.
  set(options "-DESTM_FOLDER=${source}")
elseif(way STREQUAL "fetch_content")
  foreach(part IN LISTS layers ITEMS cmake CMakeLists.txt LICENSE)
    file(COPY "${source}/${part}" DESTINATION "${scratch}/repository")
  endforeach()
  # A git hook that runs the tests would otherwise aim these commands at its own repository.
  foreach(variable IN ITEMS GIT_DIR GIT_WORK_TREE GIT_INDEX_FILE)
    unset(ENV{${variable}})
  endforeach()
  set(ENV{GIT_CONFIG_GLOBAL} /dev/null)
  set(git git -C repository -c user.name=test -c user.email=test@example.invalid)
  run(${git} init --quiet --initial-branch=main)
  run(${git} add .)
  run(${git} commit --quiet --message=estm)
  # Shared, so that the consumer's hidden visibility is the default for the library's own build.
  set(options "-DESTM_URL=file://${scratch}/repository" -DBUILD_SHARED_LIBS=ON -DESTM_UNITY_BUILD=ON)
else()
  message(FATAL_ERROR "There is no way named '${way}'.")
endif()

build_project("${CMAKE_CURRENT_LIST_DIR}/consumer" consumer ${options})
run("${scratch}/consumer/consumer")
file(REMOVE_RECURSE "${scratch}")
