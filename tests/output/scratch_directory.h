#ifndef interflux_tests_output_scratch_directory_h
#define interflux_tests_output_scratch_directory_h

#include <interflux/internal/output/ranks.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <set>
#include <sstream>

namespace Interflux::output_tests
{
  /// A new directory that all ranks share, removed on destruction.
  class ScratchDirectory
  {
  public:
    ScratchDirectory()
    {
      std::string name =
        (std::filesystem::temp_directory_path() / "interflux-XXXXXX").string();
      internal::on_rank_zero(MPI_COMM_WORLD, [&] {
        if (mkdtemp(name.data()) == nullptr)
          throw std::runtime_error("Cannot create " + name);
      });
      MPI_Bcast(name.data(), name.size(), MPI_CHAR, 0, MPI_COMM_WORLD);
      path = name;
    }

    ~ScratchDirectory()
    {
      MPI_Barrier(MPI_COMM_WORLD);
      std::error_code ignored;
      if (internal::rank_in(MPI_COMM_WORLD) == 0)
        std::filesystem::remove_all(path, ignored);
    }

    void write(const std::string &name, const std::string &text) const
    {
      std::ofstream(path / name) << text;
    }

    std::string read(const std::string &name) const
    {
      std::ostringstream text;
      text << std::ifstream(path / name).rdbuf();
      return text.str();
    }

    std::set<std::string> names() const
    {
      std::set<std::string> all;
      for (const auto &entry : std::filesystem::directory_iterator(path))
        all.insert(entry.path().filename().string());
      return all;
    }

    std::filesystem::path path;
  };
} // namespace Interflux::output_tests

#endif
