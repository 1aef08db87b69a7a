#ifndef interflux_tests_application_input_fixture_h
#define interflux_tests_application_input_fixture_h

#include <interflux/internal/application/case_reader.h>
#include <interflux/internal/application/declarations.h>
#include <interflux/internal/application/evaluation.h>
#include <interflux/internal/application/parameter_listing.h>
#include <interflux/internal/application/value_text.h>
#include <interflux/run.h>

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <functional>

namespace Interflux::internal
{
  /// Succeeds if @p text holds all @p parts.
  inline testing::AssertionResult
  mentions(const std::string &text, const std::vector<std::string> &parts)
  {
    for (const std::string &part : parts)
      if (text.find(part) == std::string::npos)
        return testing::AssertionFailure()
               << '"' << part << "\" is not in: " << text;
    return testing::AssertionSuccess();
  }

  /// The text of the InputError that @p work throws, or `accepted`.
  inline std::string refusal_of(const std::function<void()> &work)
  {
    try
      {
        work();
        return "accepted";
      }
    catch (const InputError &error)
      {
        return error.what();
      }
  }

  /// Writes parameter files to a folder of its own and reads them.
  class InputFixture : public testing::Test
  {
  protected:
    InputFixture()
    {
      std::string name = testing::TempDir() + "interflux-input-XXXXXX";
      if (mkdtemp(name.data()) == nullptr)
        throw std::runtime_error("Cannot create " + name);
      folder = std::filesystem::canonical(name);
    }

    ~InputFixture() override
    {
      std::filesystem::remove_all(folder);
    }

    std::filesystem::path write(const std::string &name,
                                const std::string &bytes) const
    {
      std::filesystem::create_directories((folder / name).parent_path());
      std::ofstream(folder / name, std::ios::binary) << bytes;
      return folder / name;
    }

    /// Reads @p bytes as `case.prm` into `given`.
    Case &read(const std::string              &bytes,
               const std::vector<std::string> &options = {})
    {
      given        = {};
      return given = Interflux::read_case(write("case.prm", bytes), options);
    }

    /// Likewise, and returns the case with plain numbers.
    Case read_plain(const std::string              &bytes,
                    const std::vector<std::string> &options = {})
    {
      return evaluated(read(bytes, options));
    }

    /// The value of a @p key in a case.
    static std::string value_of(Case source, const std::string &key)
    {
      for (const Parameter &parameter : parameters_of(source))
        if (parameter.key() == key)
          return text_of(parameter);
      throw std::invalid_argument(key);
    }

    /// The message for the mistake that @p work meets, or `accepted`.
    std::string message_of(const std::function<void()> &work) const
    {
      try
        {
          work();
          return "accepted";
        }
      catch (const InputError &error)
        {
          return Interflux::explain(error, given);
        }
    }

    std::filesystem::path folder;
    Case                  given;
  };
} // namespace Interflux::internal

#endif
