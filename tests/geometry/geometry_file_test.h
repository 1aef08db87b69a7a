#ifndef interflux_tests_geometry_geometry_file_test_h
#define interflux_tests_geometry_geometry_file_test_h

#include <interflux/problem/exceptions.h>

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <functional>
#include <iterator>
#include <string>

/// Gives each test a scratch folder, and checks refusals.
class GeometryFileTest : public ::testing::Test
{
protected:
  void SetUp() override
  {
    folder = std::filesystem::temp_directory_path() / "interflux é XXXXXX";
    ASSERT_NE(mkdtemp(folder.data()), nullptr);
  }

  void TearDown() override
  {
    std::filesystem::remove_all(folder);
  }

  std::string path(const std::string &name) const
  {
    return folder + "/" + name;
  }

  /// Returns the file's path.
  std::string write(const std::string &name, const std::string &bytes) const
  {
    std::ofstream(path(name), std::ios::binary) << bytes;
    return path(name);
  }

  static std::string contents(const std::string &path)
  {
    std::ifstream stream(path, std::ios::binary);
    return {std::istreambuf_iterator<char>(stream), {}};
  }

  template <typename Number>
  static std::string bytes_of(const Number number)
  {
    return {reinterpret_cast<const char *>(&number), sizeof(number)};
  }

  static std::string
  replaced(std::string text, const std::string &from, const std::string &to)
  {
    for (std::size_t at = text.find(from); at != std::string::npos;
         at             = text.find(from, at + to.size()))
      text.replace(at, from.size(), to);
    return text;
  }

  /// ASCII text as Windows saves it under the name Unicode.
  static std::string utf16(const std::string &text)
  {
    std::string bytes = "\xFF\xFE";
    for (const char c : replaced(text, "\n", "\r\n"))
      bytes += {c, '\0'};
    return bytes;
  }

  /// Expect an InputError with this key and phrase, and nothing printed.
  static void expect_refusal(const std::function<void()> &read,
                             const std::string           &key,
                             const std::string           &phrase)
  {
    ::testing::internal::CaptureStderr();
    try
      {
        read();
        ADD_FAILURE() << "Accepted, rather than refused with: " << phrase;
      }
    catch (const Interflux::InputError &error)
      {
        EXPECT_EQ(error.key(), key);
        EXPECT_PRED_FORMAT2(::testing::IsSubstring, phrase, error.what());
      }
    EXPECT_EQ(::testing::internal::GetCapturedStderr(), "");
  }

private:
  std::string folder;
};

#endif
