#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/images/image_file.h>
#include <interflux/internal/import/images/image_slice_names.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <map>
#include <regex>
#include <sstream>
#include <tuple>

namespace Interflux::internal
{
  namespace
  {
    constexpr std::size_t most_slices = 65535;

    [[noreturn]] void refuse_folder(const std::string &folder,
                                    const std::string &cause)
    {
      throw InputError("Interface/File",
                       "The folder '" + folder + "' " + cause);
    }

    struct SliceName
    {
      std::vector<long double> numbers;
      std::string              name;

      bool operator<(const SliceName &other) const
      {
        return std::tie(numbers, name) < std::tie(other.numbers, other.name);
      }
    };

    /// Sorted names by their pattern, which has a slash in place of each
    /// number.
    using SliceSeries = std::map<std::string, std::vector<SliceName>>;

    SliceSeries sort_into_series(const std::vector<std::string> &names,
                                 const std::regex               &number)
    {
      SliceSeries series;
      for (const std::string &name : names)
        {
          const std::string stem =
            lower_case(std::filesystem::path(name).stem().string());
          SliceName &slice =
            series[std::regex_replace(stem, number, "/")].emplace_back(
              SliceName{{}, name});
          for (std::sregex_iterator match(stem.begin(), stem.end(), number),
               end;
               match != end;
               ++match)
            std::istringstream(match->str()) >> slice.numbers.emplace_back();
        }
      for (auto &entry : series)
        std::sort(entry.second.begin(), entry.second.end());
      return series;
    }

    const SliceSeries::value_type &longest_of(const SliceSeries &series)
    {
      return *std::max_element(
        series.begin(), series.end(), [](const auto &a, const auto &b) {
          return a.second.size() < b.second.size();
        });
    }

    /// The first slice whose numbers do not follow the previous one's by the
    /// usual step, or zero. Rounded coordinates may be off by a fifth of it.
    std::size_t first_uneven(const std::vector<SliceName> &slices)
    {
      for (std::size_t s = 1; s < slices.size(); ++s)
        {
          if (slices[s].numbers == slices[s - 1].numbers)
            return s;
          for (std::size_t n = 0; n < slices[s].numbers.size(); ++n)
            if (const long double usual =
                  slices[1].numbers[n] - slices[0].numbers[n];
                std::abs(slices[s].numbers[n] - slices[s - 1].numbers[n] -
                         usual) > std::abs(usual) / 5)
              return s;
        }
      return 0;
    }

    std::vector<std::string> picture_names(const std::string &folder)
    {
      std::vector<std::string> names;
      std::error_code          error;
      for (std::filesystem::directory_iterator entry(folder, error), end;
           !error && entry != end;
           entry.increment(error))
        // macOS leaves a hidden file of the same ending beside each one.
        if (const std::string name = entry->path().filename().string();
            name[0] != '.' && is_picture_name(name))
          {
            if (names.size() == most_slices)
              refuse_folder(folder,
                            sentence("has more slices than the limit of ",
                                     most_slices,
                                     "."));
            names.push_back(name);
          }
      if (error)
        refuse_folder(folder, "cannot be read: " + error.message() + ".");
      if (names.empty())
        refuse_folder(
          folder,
          "holds no TIFF or PNG files. Name a folder of slices, or a file.");
      return names;
    }

    /// The series by the reading of the numbers that takes in the most names,
    /// and of those by the first that spaces them evenly.
    SliceSeries best_series(const std::vector<std::string> &names)
    {
      // A dash after a letter or a digit is a hyphen, unless only a sign joins
      // the names. After anything else it is a sign.
      const std::regex sure_sign("(^|[_= ])-[0-9]");
      const bool       has_sign =
        std::any_of(names.begin(), names.end(), [&](const std::string &name) {
          return std::regex_search(name, sure_sign);
        });
      std::vector<std::string> readings = {
        "[0-9]+", "[0-9]+(\\.[0-9]+)?", "[-+]?[0-9]+(\\.[0-9]+)?"};
      if (has_sign)
        std::rotate(readings.begin(), readings.end() - 1, readings.end());

      const auto merit = [](const SliceSeries &series) {
        const std::vector<SliceName> &slices = longest_of(series).second;
        return std::pair(slices.size(), first_uneven(slices) == 0);
      };
      SliceSeries best;
      for (const std::string &number : readings)
        if (best.empty() || merit(best) < std::pair(names.size(), true))
          if (SliceSeries series = sort_into_series(names, std::regex(number));
              best.empty() || merit(series) > merit(best))
            best = std::move(series);
      return best;
    }
  } // namespace

  SliceNames list_slices(const std::string &folder)
  {
    const SliceSeries             series  = best_series(picture_names(folder));
    const std::string            &pattern = longest_of(series).first;
    const std::vector<SliceName> &slices  = series.at(pattern);
    const auto                    letters = [](const std::string &text) {
      return std::regex_replace(text, std::regex("[^a-z]"), "");
    };

    SliceNames result;
    for (const auto &[other, strays] : series)
      if (other != pattern)
        {
          // A name that lacks only the number may be that of the first slice.
          constexpr std::size_t least_series = 4;
          if (strays.size() > 1 || slices.size() < least_series ||
              letters(other) == letters(pattern))
            refuse_folder(
              folder,
              "holds pictures of several series, such as '" +
                std::min(slices[0].name, strays[0].name) + "' and '" +
                std::max(slices[0].name, strays[0].name) +
                "'. Leave only slices whose names differ in their numbers.");
          result.notes.push_back(
            "'" + strays[0].name +
            "' is not named like the slices, and is left out.");
        }
    for (const SliceName &slice : slices)
      result.files.push_back(slice.name);
    result.notes.push_back("The slices run from '" + slices.front().name +
                           "' to '" + slices.back().name + "'.");

    if (const std::size_t s = first_uneven(slices); s > 0)
      result.warnings.push_back(
        "The slices in '" + folder + "' are not numbered evenly: '" +
        slices[s].name + "' follows " +
        (s > 1 ? "'" + slices[s - 2].name + "' and '" : "'") +
        slices[s - 1].name +
        "'. One may be missing or doubled, or they mix several channels.");
    if (std::regex_search(pattern, std::regex("(^|[^a-z])z-/")) &&
        slices[0].numbers.back() > 0)
      result.warnings.push_back(
        "The dash in '" + slices[0].name +
        "' is taken for a hyphen, so that slice comes first. If it is the "
        "minus of a negative z, the order is reversed: put an underscore "
        "before it.");
    return result;
  }
} // namespace Interflux::internal
