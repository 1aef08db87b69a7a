#include <interflux/internal/base/machine.h>
#include <interflux/internal/output/ranks.h>
#include <interflux/internal/output/staged_files.h>
#include <interflux/problem/exceptions.h>

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <fstream>
#include <set>
#include <utility>

namespace Interflux::internal
{
  namespace fs = std::filesystem;

  namespace
  {
    constexpr std::string_view staged_ending = ".partial";

    [[noreturn]] void fail(const fs::path &file, const std::error_code &error)
    {
      throw ComputationError(
        "Cannot write " + file.string() + ": " + error.message() +
        ". Make room, or choose another output directory.");
    }

    void write_stream(const fs::path             &path,
                      const fs::path             &shown_path,
                      const std::ios::openmode    mode,
                      const StagedFiles::Content &content)
    {
      errno = 0;
      std::ofstream out(path, std::ios::binary | mode);
      out.imbue(std::locale::classic());
      try
        {
          if (out)
            content(out);
        }
      catch (const std::exception &)
        {
          // deal.II's writers throw on a bad stream, but do not say why.
          if (out)
            throw;
        }
      if (out)
        out.close();
      if (!out)
        fail(shown_path, {errno != 0 ? errno : EIO, std::generic_category()});
    }

    void write_in_place(
      const fs::path                                          &path,
      const fs::path                                          &shown_path,
      const std::function<void(const StagedFiles::WriteAt &)> &content)
    {
      const auto require = [&](const bool has_worked) {
        if (const int cause = errno; !has_worked)
          fail(shown_path, {cause != 0 ? cause : EIO, std::generic_category()});
      };
      const int descriptor =
        open(path.c_str(), O_WRONLY | O_NOFOLLOW | O_CLOEXEC);
      require(descriptor >= 0);
      try
        {
          content([&](std::uint64_t place, std::string_view bytes) {
            while (!bytes.empty())
              {
                errno = 0;
                const ssize_t count =
                  pwrite(descriptor, bytes.data(), bytes.size(), place);
                if (count < 0 && errno == EINTR)
                  continue;
                require(count > 0);
                bytes.remove_prefix(count);
                place += count;
              }
          });
        }
      catch (...)
        {
          close(descriptor);
          throw;
        }
      require(close(descriptor) == 0);
    }
  } // namespace

  StagedFiles::StagedFiles(fs::path directory, const unsigned int serial)
    : directory(std::move(directory))
    , serial(serial)
  {}

  StagedFiles::~StagedFiles()
  {
    discard();
  }

  void StagedFiles::discard()
  {
    std::error_code ignored;
    for (const std::string &name : std::exchange(names, {}))
      fs::remove(staged_path(name), ignored);
  }

  void StagedFiles::write(const std::string &name, const Content &content)
  {
    // A leftover link must not lead the writing into another file.
    std::error_code ignored;
    fs::remove(staged_path(name), ignored);

    names.push_back(name);
    write_stream(staged_path(name), directory / name, std::ios::trunc, content);
  }

  void StagedFiles::write(const std::string &name, const std::string &text)
  {
    write(name, [&](std::ostream &out) { out << text; });
  }

  void StagedFiles::append(const std::string &name,
                           const Content     &content) const
  {
    // Unlike std::ios::app, this fails if the file is missing.
    write_stream(staged_path(name),
                 directory / name,
                 std::ios::in | std::ios::ate,
                 content);
  }

  void StagedFiles::fill_in(const std::string                          &name,
                            const std::function<void(const WriteAt &)> &content,
                            MPI_Comm communicator) const
  {
    const int              own = ranks_on_node(communicator).front();
    const std::vector<int> machines =
      concatenate(std::vector{own}, communicator);
    for (const int machine : std::set<int>(machines.begin(), machines.end()))
      collectively(communicator, [&] {
        if (machine == own)
          write_in_place(staged_path(name), directory / name, content);
      });
  }

  void StagedFiles::commit(MPI_Comm communicator)
  {
    const auto rename_all = [this] {
      for (const std::string &name : names)
        {
          std::error_code error;
          fs::rename(staged_path(name), directory / name, error);
          if (error)
            fail(directory / name, error);
        }
      names.clear();
    };

    collectively(communicator, [&] {
      if (rank_in(communicator) != 0)
        rename_all();
    });
    on_rank_zero(communicator, rename_all);
  }

  std::string StagedFiles::final_name(const std::string &name)
  {
    const std::size_t length = staged_ending.size();
    if (name.size() > length + 1 && name.front() == '.' &&
        name.compare(name.size() - length, length, staged_ending) == 0)
      {
        const fs::path numbered = name.substr(1, name.size() - length - 1);
        return (numbered.extension().string().find_first_not_of(
                  ".0123456789") == std::string::npos ?
                  numbered.stem() :
                  numbered)
          .string();
      }
    return name;
  }

  fs::path StagedFiles::staged_path(const std::string &name) const
  {
    return directory / ("." + name + "." + std::to_string(serial) +
                        std::string(staged_ending));
  }
} // namespace Interflux::internal
