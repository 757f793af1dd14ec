#pragma once

// Turning the paths on the command line into a list of files.

#include <algorithm>
#include <filesystem>
#include <set>
#include <stdexcept>
#include <string>
#include <system_error>
#include <vector>

namespace demo {

struct file {
  std::string path;
  std::string why_skipped;  // Empty for a file that is indexed.
  bool failed = false;      // It was skipped for an error, so the results may be incomplete.
  std::string warning = {};
};

namespace fs = std::filesystem;

// Like grep -r, this does not follow a link to a folder, which could lead in a circle or out of the tree.
inline void add_folder(const fs::path& folder, std::vector<file>& files) {
  std::error_code error;
  for (fs::directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error)) {
    const std::string path = entry->path().string();
    std::error_code entry_error;
    const fs::file_status target = entry->status(entry_error);
    const bool is_link = fs::is_symlink(entry->symlink_status(error));
    if (entry_error) {
      files.push_back({path, entry_error.message(), !is_link});
    } else if (fs::is_regular_file(target)) {
      files.push_back({path, ""});
    } else if (!fs::is_directory(target)) {
      files.push_back({path, "it is not a regular file"});
    } else if (is_link) {
      files.push_back({path, "it is a link to a folder"});
    } else {
      add_folder(entry->path(), files);
    }
    error.clear();
  }
  if (error) files.push_back({folder.string(), error.message(), true});
}

/// The files at or under these paths, sorted, each once however many names it has. Throws if a path is missing.
inline std::vector<file> list_files(const std::vector<std::string>& paths) {
  std::vector<file> files;
  for (const std::string& path : paths) {
    std::error_code error;
    const fs::file_status status = fs::status(path, error);
    if (error) throw std::runtime_error("cannot open '" + path + "': " + error.message());
    if (fs::is_directory(status)) {
      add_folder(path, files);
    } else {
      files.push_back({path, ""});
    }
  }
  std::ranges::sort(files, {}, &file::path);

  std::set<fs::path> seen;
  std::erase_if(files, [&](const file& each) {
    std::error_code error;
    const fs::path real = fs::canonical(each.path, error);
    return !error && !seen.insert(real).second;
  });
  return files;
}

}  // namespace demo
