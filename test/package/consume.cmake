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

function(build_with_pkg_config)
  file(GLOB_RECURSE description "${scratch}/prefix/estm.pc")
  cmake_path(GET description PARENT_PATH folder)
  set(ENV{PKG_CONFIG_PATH} "${folder}:$ENV{PKG_CONFIG_PATH}")
  execute_process(COMMAND pkg-config --cflags --libs estm OUTPUT_VARIABLE found COMMAND_ERROR_IS_FATAL ANY)
  separate_arguments(found UNIX_COMMAND "${flags} -O0 ${found}")
  run("${compiler}" -std=c++20 "${CMAKE_CURRENT_LIST_DIR}/consumer/version.cpp" ${found} "-Wl,-rpath,${folder}/.." -o version)
  execute_process(COMMAND "${scratch}/version" OUTPUT_VARIABLE version COMMAND_ERROR_IS_FATAL ANY)
  run(pkg-config "--exact-version=${version}" estm)
endfunction()

file(REMOVE_RECURSE "${scratch}")
file(MAKE_DIRECTORY "${scratch}")
cmake_path(CONVERT "${scratch}/prefix;${prefixes};$ENV{CMAKE_PREFIX_PATH}" TO_NATIVE_PATH_LIST search_path)
set(ENV{CMAKE_PREFIX_PATH} "${search_path}")

# Two of the ways use estm::fiber, and the other two show that nothing else needs Boost.Fiber.
set(no_fibers -DCMAKE_DISABLE_FIND_PACKAGE_boost_fiber=ON --no-warn-unused-cli)

if(way STREQUAL "installed")
  install_from("${build}")
  file(GLOB_RECURSE printers "${scratch}/prefix/estm_printers.py")
  if(NOT printers)
    message(FATAL_ERROR "The printers for GDB were not installed.")
  endif()
  build_with_pkg_config()
  set(options -DWITH_FIBERS=${fibers})
elseif(way STREQUAL "installed_shared")
  build_project("${source}" library -DBUILD_SHARED_LIBS=ON -DESTM_UNITY_BUILD=ON ${no_fibers}
                -DESTM_BUILD_TESTS=OFF -DESTM_BUILD_BENCH=OFF -DESTM_BUILD_EXAMPLES=OFF)
  install_from(library)
  file(REMOVE_RECURSE "${scratch}/library")
  set(options -DBUILD_SHARED_LIBS=ON ${no_fibers})
elseif(way STREQUAL "add_subdirectory")
  # This one has no unity build, and so shows that each source includes what it needs.
  set(options "-DESTM_FOLDER=${source}" -DWITH_FIBERS=${fibers})
elseif(way STREQUAL "fetch_content")
  foreach(part IN LISTS layers ITEMS cmake gdb CMakeLists.txt LICENSE)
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
  set(options "-DESTM_URL=file://${scratch}/repository" -DBUILD_SHARED_LIBS=ON -DESTM_UNITY_BUILD=ON ${no_fibers})
  # Unless the program's sanitizer reaches the library, it reports false races.
  if(NOT flags MATCHES "-fsanitize=")
    list(APPEND options -DWITH_THREAD_SANITIZER=ON)
    # GCC 12's cannot start under the wide address randomization of newer kernels.
    execute_process(COMMAND setarch -R true RESULT_VARIABLE refused ERROR_QUIET)
    if(NOT refused)
      set(launcher setarch -R)
    endif()
  endif()
else()
  message(FATAL_ERROR "There is no way named '${way}'.")
endif()

build_project("${CMAKE_CURRENT_LIST_DIR}/consumer" consumer ${options})
run(${launcher} "${scratch}/consumer/consumer")
if(-DWITH_FIBERS=1 IN_LIST options)
  run("${scratch}/consumer/fibers")
endif()

if(way STREQUAL "installed_shared")
  execute_process(COMMAND "${CMAKE_COMMAND}" -DWITH_FIBERS=1 "${scratch}/consumer" OUTPUT_QUIET ERROR_VARIABLE error)
  if(NOT error MATCHES "estm::fiber needs Boost.Fiber")
    message(FATAL_ERROR "Asking for fibers without Boost.Fiber should say what is missing, but said: ${error}")
  endif()
endif()
file(REMOVE_RECURSE "${scratch}")
