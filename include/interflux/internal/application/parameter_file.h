#ifndef interflux_internal_application_parameter_file_h
#define interflux_internal_application_parameter_file_h

#include <interflux/internal/application/parameter.h>

#include <filesystem>
#include <string>
#include <vector>

namespace Interflux::internal
{
  /// One `set` line, or one option of the command line.
  struct Assignment
  {
    Section section; ///< In its declared spelling, with the names as typed.
    /// Of the key, as it is declared. Empty where a subsection is only opened.
    std::string name;
    std::string value; ///< As typed, without the comment and the quotes.
    /// For messages, such as `case.prm:12` or `--set`.
    std::string place;
    /// What a file name in the value is relative to.
    std::filesystem::path directory = {};

    /// The files that were open, by their index in ParameterFile::files.
    std::vector<std::size_t> open_files = {};
  };

  /// What a parameter file and the files that it includes say.
  struct ParameterFile
  {
    std::vector<Assignment>            assignments; ///< In the order read.
    std::vector<std::filesystem::path> files;       ///< The main one first.
  };

  /// Files include each other at most this deep.
  constexpr std::size_t maximum_include_depth = 16;
  /// A run reads at most this many parameter files.
  constexpr std::size_t maximum_included_files = 256;

  /**
   * Read a file in the syntax of dealii::ParameterHandler, in any letter case
   * and spacing. Checks the keys but not the values.
   *
   * @throws InputError without a key, whose text starts with file and line.
   */
  ParameterFile read_parameter_file(const std::filesystem::path &path);

  /**
   * Read the argument of `--set`, such as `Domain/Cells=64`.
   *
   * @throws InputError without a key, whose text starts with `--set`.
   */
  Assignment read_override(const std::string &argument);
} // namespace Interflux::internal

#endif
