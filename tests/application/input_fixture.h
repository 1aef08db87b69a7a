#ifndef interflux_tests_application_input_fixture_h
#define interflux_tests_application_input_fixture_h

#include <interflux/internal/application/parameter_listing.h>
#include <interflux/internal/application/parameters.h>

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

    /// Reads @p bytes as `case.prm` into `parameters`.
    Parameters &read(const std::string              &bytes,
                     const std::vector<std::string> &options = {})
    {
      parameters = std::make_unique<Parameters>();
      std::vector<Assignment> overrides;
      for (const std::string &option : options)
        overrides.push_back(read_override(option));
      parameters->read(read_parameter_file(write("case.prm", bytes)),
                       overrides);
      return *parameters;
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
          return parameters->explain(error);
        }
    }

    std::filesystem::path       folder;
    std::unique_ptr<Parameters> parameters;
  };
} // namespace Interflux::internal

#endif
