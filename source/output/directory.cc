#include <interflux/internal/output/directory.h>
#include <interflux/internal/output/ranks.h>
#include <interflux/internal/output/staged_files.h>
#include <interflux/internal/output/time_series.h>
#include <interflux/problem/exceptions.h>

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <fstream>
#include <set>
#include <utility>

namespace Interflux::internal
{
  namespace fs = std::filesystem;

  namespace
  {
    /// Remove @p word from the front of @p text if it stands there.
    bool take(std::string_view &text, const std::string_view word)
    {
      if (text.substr(0, word.size()) != word)
        return false;
      text.remove_prefix(word.size());
      return true;
    }

    /// Remove a number without leading zeros from the front of @p text.
    bool take_number(std::string_view &text)
    {
      const std::size_t length =
        take(text, "0") ? 0 : text.find_first_not_of("0123456789");
      if (length == std::string_view::npos)
        return false;
      text.remove_prefix(length);
      return true;
    }

    bool is_numbered(std::string_view text, const std::string_view ending)
    {
      return text != ending && take_number(text) && text == ending;
    }

    bool is_parameters_name(std::string_view name)
    {
      return name == "parameters.prm" || name == "parameters-used.prm" ||
             (take(name, "parameters-used-") && is_numbered(name, ".prm"));
    }

    bool is_vtu_name(std::string_view name)
    {
      if (!take(name, "solution") && !take(name, "interface"))
        return false;
      if (!take(name, "-y"))
        take(name, "-z");
      return name == ".vtu" || name == ".vti" || name == ".pvtu" ||
             (take(name, ".rank-") && is_numbered(name, ".vtu"));
    }

    bool is_array_name(std::string_view name)
    {
      if (!take(name, "u") && !take(name, "flux"))
        return false;
      // A series in time has numbers of four digits or more.
      const std::size_t end = name.find_first_not_of("0123456789", 1);
      return name == ".npy" || name == "-y.npy" || name == "-z.npy" ||
             (end > 4 && end < name.size() && name[0] == '-' &&
              name.substr(end) == ".npy");
    }

    /// The place of a file in the series of a run in time, or 1 for a file that
    /// goes with all of it. Zero for any other.
    std::size_t place_in_series(std::string_view name)
    {
      if (name == "history.csv" || name == "history-coarser.csv")
        return 1;
      const bool is_interface = take(name, "interface");
      if (!is_interface && !take(name, "solution"))
        return 0;
      if (name == ".pvd")
        return 1;
      const std::size_t digits =
        take(name, "-") ? name.find_first_not_of("0123456789") : 0;
      if (digits < 4 || digits > 9 || name[digits] != '.' ||
          (digits > 4 && name[0] == '0'))
        return 0;
      const std::string ending(name.substr(digits));
      return (is_interface && ending == ".csv") ||
                 is_vtu_name("solution" + ending) ?
               std::stoul(std::string(name.substr(0, digits))) :
               0;
    }

    bool starts_with(const fs::path &file, const std::string_view heading)
    {
      std::error_code ignored;
      std::string     start(heading.size(), ' ');
      if (fs::is_regular_file(file, ignored))
        std::ifstream(file).read(start.data(),
                                 static_cast<std::streamsize>(start.size()));
      return start == heading;
    }

    /// The length of the series that a run in time has left here. Files with
    /// later numbers are the user's.
    std::size_t earlier_series(const fs::path &directory)
    {
      if (!starts_with(directory / "history.csv", history_heading))
        return 0;
      std::set<std::size_t> places;
      std::error_code       ignored;
      for (const auto &entry : fs::directory_iterator(directory, ignored))
        places.insert(place_in_series(entry.path().filename().string()));
      std::size_t length = 0;
      while (places.count(length + 1) > 0)
        ++length;
      return length;
    }
    bool is_generated_parameters(const fs::path &file)
    {
      std::string_view name = file.native();
      name.remove_prefix(name.rfind('/') + 1);

      return is_parameters_name(name) && starts_with(file, parameters_heading);
    }
    /// Whether a file has the heading of a sweep's table.
    bool is_generated_sweep(const fs::path &file)
    {
      const std::string_view ending = ",status";
      std::error_code        ignored;
      std::string            heading;
      if (fs::is_regular_file(file, ignored))
        std::getline(std::ifstream(file), heading);
      return heading.size() > ending.size() &&
             heading.substr(heading.size() - ending.size()) == ending &&
             fs::exists(file.parent_path() / "summary.json", ignored);
    }

    /// Whether a table, an array or a page starts otherwise than a run's does.
    bool is_by_another_hand(const fs::path &file)
    {
      return (file.filename() == sweep_name && !is_generated_sweep(file)) ||
             (file.extension() == ".npy" &&
              !starts_with(file, array_heading)) ||
             (file.filename() == "interface.csv" && !starts_with(file, "x,")) ||
             (file.filename() == "report.html" &&
              !starts_with(file,
                           "<!DOCTYPE html>\n<html lang=\"en\">\n<meta "
                           "charset=\"utf-8\">\n<meta http-equiv"));
    }

    fs::path unused_name(const std::string &stem)
    {
      fs::path        path = stem;
      std::error_code ignored;
      for (unsigned int n = 2; fs::exists(fs::symlink_status(path, ignored));
           ++n)
        path = stem + std::to_string(n);
      return path;
    }

    [[noreturn]] void refuse(const fs::path &directory, const std::string &why)
    {
      throw InputError("Output/Directory",
                       "Cannot write the results to '" + directory.string() +
                         "': " + why + ". Choose another output directory.");
    }

    /// Permissions do not tell of a full or read-only disk; writing does.
    std::error_code try_to_write_in(const fs::path &directory)
    {
      std::string name       = (directory / ".interflux-XXXXXX").string();
      const int   descriptor = mkstemp(name.data());
      if (descriptor < 0)
        return {errno, std::generic_category()};
      unlink(name.c_str());
      const int cause = write(descriptor, "\n", 1) == 1 ? 0 : errno;
      close(descriptor);
      return {cause, std::generic_category()};
    }
  } // namespace

  bool is_result_name(const std::string &name)
  {
    return name == "summary.json" || name == "interface.csv" ||
           name == "report.html" || is_parameters_name(name) ||
           is_vtu_name(name);
  }

  OutputDirectory::OutputDirectory(const fs::path       &path,
                                   std::vector<fs::path> input_files,
                                   const std::size_t     n_outputs,
                                   const bool            is_sweep,
                                   const bool            has_arrays)
    : directory(path.empty() ? "." : path)
    , input_files(std::move(input_files))
    , n_outputs(n_outputs)
    , is_sweep(is_sweep)
    , has_arrays(has_arrays)
  {}

  const fs::path &OutputDirectory::path() const
  {
    return directory;
  }

  void OutputDirectory::check() const
  {
    std::error_code error;
    fs::path        existing = directory;
    while (existing != "." && !fs::exists(fs::symlink_status(existing, error)))
      {
        if (error && error != std::errc::no_such_file_or_directory &&
            error != std::errc::not_a_directory)
          refuse(directory, error.message());
        existing = existing.has_parent_path() ? existing.parent_path() : ".";
      }

    if (!fs::is_directory(existing, error))
      refuse(directory, "'" + existing.string() + "' is not a directory");
    if (const std::error_code cause = try_to_write_in(existing))
      refuse(directory, cause.message());

    for (const fs::path &file : earlier_results())
      if (fs::is_directory(fs::symlink_status(file, error)))
        refuse(directory,
               "the directory '" + file.string() + "' has a result's name");
      else if (is_input(file) && !is_parameters_name(file.filename().string()))
        refuse(directory,
               "the input file '" + file.string() + "' has a result's name");
  }

  fs::path OutputDirectory::working_path() const
  {
    return is_aside ? subfolder().directory : directory;
  }

  OutputDirectory OutputDirectory::subfolder() const
  {
    return {
      directory / "unfinished", input_files, n_outputs, is_sweep, has_arrays};
  }

  std::vector<fs::path>
  OutputDirectory::sort_out(std::vector<std::string> &warnings) const
  {
    // Every run leaves its parameters, so without them the files are the
    // user's.
    const std::vector<fs::path> files = earlier_results();
    const bool                  had_run =
      std::any_of(files.begin(), files.end(), is_generated_parameters);
    const std::size_t     n_earlier = earlier_series(directory);
    std::vector<fs::path> results;
    std::error_code       error;
    for (const fs::path &file : files)
      {
        const std::string name = file.filename().string();
        const bool        is_foreign =
          is_parameters_name(name)  ? !is_generated_parameters(file) :
                 place_in_series(name) > 0 ? place_in_series(name) > n_earlier :
                                             !had_run || is_by_another_hand(file);
        if (is_input(file))
          continue;
        if (name.front() == '.')
          fs::remove(file, error);
        else if (is_foreign)
          {
            const fs::path backup = unused_name(file.string() + ".bak");
            fs::rename(file, backup, error);
            warnings.push_back(
              "The file '" + file.string() +
              "' has a result's name but is from no run. It is now '" +
              backup.string() + "'.");
          }
        else
          results.push_back(file);
        if (error)
          refuse(directory,
                 "'" + file.string() + "' cannot be moved (" + error.message() +
                   ")");
      }
    return results;
  }

  std::vector<std::string> OutputDirectory::prepare()
  {
    check();
    std::vector<std::string> warnings;
    earlier = sort_out(warnings);
    is_aside =
      !std::all_of(earlier.begin(), earlier.end(), is_generated_parameters);

    std::error_code error;
    if (is_aside)
      subfolder().check();
    for (const fs::path &file :
         is_aside ? subfolder().sort_out(warnings) : std::exchange(earlier, {}))
      fs::remove(file, error);
    fs::create_directories(working_path(), error);
    if (error)
      refuse(working_path(), error.message());
    return warnings;
  }

  void OutputDirectory::share(MPI_Comm communicator)
  {
    if (n_ranks_in(communicator) == 1)
      return;
    MPI_Bcast(&is_aside, 1, MPI_CXX_BOOL, 0, communicator);

    // No rank can have cached the absence of a name that is new.
    std::string token    = (working_path() / ".interflux-XXXXXX").string();
    const bool  is_first = rank_in(communicator) == 0;
    if (is_first)
      close(mkstemp(token.data()));
    constexpr int n_random = 6;
    MPI_Bcast(
      &token[token.size() - n_random], n_random, MPI_CHAR, 0, communicator);
    int all_see_it = access(token.c_str(), F_OK) == 0 ? 1 : 0;
    MPI_Allreduce(MPI_IN_PLACE, &all_see_it, 1, MPI_INT, MPI_MIN, communicator);
    if (is_first)
      unlink(token.c_str());
    if (all_see_it == 0)
      refuse(directory,
             "the ranks do not share that directory, as happens on a node's "
             "own disk or with different working directories");
  }

  void OutputDirectory::publish(MPI_Comm communicator)
  {
    if (!is_aside)
      return;
    on_rank_zero(communicator, [&] {
      // The summary goes first and comes last, so it never stands among another
      // run's files.
      std::vector<fs::path> fresh      = subfolder().earlier_results();
      const auto            is_summary = [](const fs::path &file) {
        return file.filename() == "summary.json";
      };
      std::partition(earlier.begin(), earlier.end(), is_summary);
      std::partition(fresh.rbegin(), fresh.rend(), is_summary);
      std::error_code error;
      for (const fs::path &file : std::exchange(earlier, {}))
        fs::remove(file, error);
      for (const fs::path &file : fresh)
        if (!is_input(file))
          if (fs::rename(file, directory / file.filename(), error); error)
            throw ComputationError("Cannot move " + file.string() + " to " +
                                   directory.string() + ": " + error.message() +
                                   ".");
      rmdir(working_path().c_str());
    });
    is_aside = false;
  }

  std::string OutputDirectory::abandon()
  {
    if (earlier.empty())
      return "";
    const fs::path  folder = working_path();
    std::error_code ignored;
    if (fs::exists(folder / "summary.json", ignored) ||
        fs::exists(folder / "history.csv", ignored))
      return "The results in " + directory.string() +
             " are still those of the run before. What this run has written is "
             "in " +
             folder.string() + ".";
    fs::remove(folder / parameters_name(), ignored);
    rmdir(folder.c_str());
    return "";
  }

  std::string OutputDirectory::parameters_name() const
  {
    std::string name = "parameters.prm";
    for (unsigned int n = 1;
         is_input(directory / name) || is_input(working_path() / name);
         ++n)
      name =
        "parameters-used" + (n > 1 ? "-" + std::to_string(n) : "") + ".prm";
    return name;
  }

  bool OutputDirectory::is_input(const fs::path &file) const
  {
    return std::any_of(
      input_files.begin(), input_files.end(), [&](const fs::path &input) {
        std::error_code ignored;
        return fs::equivalent(input, file, ignored);
      });
  }

  std::vector<fs::path> OutputDirectory::earlier_results() const
  {
    std::error_code       error;
    std::vector<fs::path> files;
    if (!fs::is_directory(directory, error))
      return files;

    const std::size_t n_series = std::max(n_outputs, earlier_series(directory));
    for (const auto &entry : fs::directory_iterator(directory, error))
      {
        const std::string name =
          StagedFiles::final_name(entry.path().filename().string());
        if (const std::size_t place = place_in_series(name);
            is_result_name(name) || (place > 0 && place <= n_series) ||
            (is_array_name(name) &&
             (has_arrays || starts_with(entry.path(), array_heading))) ||
            (name == sweep_name &&
             (is_sweep || is_generated_sweep(entry.path()))))
          files.push_back(entry.path());
      }
    if (error)
      refuse(directory, error.message());
    return files;
  }

  DirectoryLock::DirectoryLock(const fs::path &path, MPI_Comm communicator)
  {
    if (rank_in(communicator) > 0)
      return;
    // OutputDirectory tells the user of a directory that cannot be written.
    std::error_code ignored;
    fs::create_directories(path, ignored);
    descriptor = open(OutputDirectory(path, {}).path().c_str(),
                      O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor >= 0)
      flock(descriptor, LOCK_EX);
  }

  DirectoryLock::~DirectoryLock()
  {
    if (descriptor >= 0)
      close(descriptor);
  }
} // namespace Interflux::internal
