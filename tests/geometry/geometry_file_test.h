#ifndef interflux_tests_geometry_geometry_file_test_h
#define interflux_tests_geometry_geometry_file_test_h

#include <interflux/problem/exceptions.h>

#include <gtest/gtest.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <functional>
#include <iterator>
#include <random>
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

  /// Whether one of the @p sentences holds @p phrase.
  static bool mentions(const std::vector<std::string> &sentences,
                       const std::string              &phrase)
  {
    return std::any_of(
      sentences.begin(), sentences.end(), [&](const std::string &text) {
        return text.find(phrase) != std::string::npos;
      });
  }

  /**
   * Damage a sound file at random. Each copy must be read, or refused with an
   * InputError that names it, and both must happen.
   */
  void expect_survival(const std::function<void(const std::string &)> &read,
                       const std::string                              &name,
                       const std::string &sound) const
  {
    constexpr int trials = 300;
    std::mt19937  random(sound.size());
    int           n_refused = 0;
    for (int trial = 0; trial < trials; ++trial)
      {
        std::string       bytes = sound;
        const std::size_t at    = random() % bytes.size();
        const char        digit = static_cast<char>('0' + random() % 10);
        if (trial % 4 == 0)
          bytes[at] = static_cast<char>(random());
        else if (trial % 4 == 1)
          bytes[at] = digit;
        else if (trial % 4 == 2)
          bytes.insert(at, 1 + random() % 20, digit);
        else
          bytes.erase(at, 1 + random() % 8);
        try
          {
            read(write(name, bytes));
          }
        catch (const Interflux::InputError &error)
          {
            EXPECT_PRED_FORMAT2(::testing::IsSubstring, name, error.what());
            ++n_refused;
          }
      }
    EXPECT_GT(n_refused, 0);
    EXPECT_LT(n_refused, trials);
  }

private:
  std::string folder;
};

#endif
