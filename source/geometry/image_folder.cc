#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/geometry/image_file.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <filesystem>
#include <tuple>

namespace Interflux::internal
{
  namespace
  {
    constexpr std::size_t most_slices = 65535;

    /// A file's name, taken apart so that `slice_9` sorts before `slice_10`.
    struct SliceName
    {
      explicit SliceName(const std::filesystem::path &path)
        : name(path.filename().string())
      {
        bool in_number = false;
        for (const char c : lower_case(path.stem().string()))
          {
            const bool is_digit = c >= '0' && c <= '9';
            if (is_digit && !in_number)
              {
                numbers.push_back(0);
                pattern += '/'; // No name holds this character.
              }
            if (is_digit)
              numbers.back() = 10 * numbers.back() + (c - '0');
            else
              pattern += c;
            in_number = is_digit;
          }
      }

      bool operator<(const SliceName &other) const
      {
        return std::tie(pattern, numbers, name) <
               std::tie(other.pattern, other.numbers, other.name);
      }

      std::string              name;
      std::string              pattern; ///< What stands between the numbers.
      std::vector<long double> numbers;
    };

    [[noreturn]] void refuse(const std::string &folder,
                             const std::string &cause)
    {
      throw InputError("Interface/File",
                       "The folder '" + folder + "' " + cause);
    }

    std::vector<SliceName> list_slices(const std::string &folder)
    {
      std::vector<SliceName> slices;
      std::error_code        error;
      for (std::filesystem::directory_iterator entry(folder, error), end;
           !error && entry != end;
           entry.increment(error))
        // macOS leaves a hidden file of the same ending beside each one.
        if (const std::string name = entry->path().filename().string();
            name[0] != '.' && is_picture_name(name))
          {
            if (slices.size() == most_slices)
              refuse(folder,
                     sentence(
                       "has more slices than the limit of ", most_slices, "."));
            slices.emplace_back(entry->path());
          }
      if (error)
        refuse(folder, "cannot be read: " + error.message() + ".");
      if (slices.empty())
        refuse(
          folder,
          "holds no TIFF or PNG files. Name a folder of slices, or a file.");
      std::sort(slices.begin(), slices.end());

      if (const SliceName &first = slices.front(), &last = slices.back();
          first.pattern != last.pattern)
        refuse(folder,
               "holds pictures of several series, such as '" + first.name +
                 "' and '" + last.name +
                 "'. Leave only slices whose names differ in their numbers.");
      return slices;
    }

    /// Warn unless each name's numbers exceed the previous one's by one step.
    void check_numbering(const std::string            &folder,
                         const std::vector<SliceName> &slices,
                         GreyImage                    &image)
    {
      const auto step = [&](const std::size_t s) {
        std::vector<long double> difference = slices[s].numbers;
        for (std::size_t n = 0; n < difference.size(); ++n)
          difference[n] -= slices[s - 1].numbers[n];
        return difference;
      };
      for (std::size_t s = 1; s < slices.size(); ++s)
        if (step(s) != step(1) || slices[s].numbers == slices[s - 1].numbers)
          return image.warn(
            "The slices in '" + folder + "' are not numbered evenly: '" +
            slices[s].name + "' follows " +
            (s > 1 ? "'" + slices[s - 2].name + "' and '" : "'") +
            slices[s - 1].name +
            "'. One may be missing or doubled, or they mix several channels.");
    }
  } // namespace

  GreyImage read_slices(const std::string &folder, const ImageRequest &request)
  {
    const std::vector<SliceName> slices = list_slices(folder);
    ImageRequest                 one    = request;
    one.dim                             = 2;
    one.share                           = {};

    GreyImage  image;
    VoxelRange range = {};
    for (std::size_t k = 0; k < slices.size(); ++k)
      {
        const SliceName  &name = slices[k];
        const std::size_t size = image.grid.stride(2);
        if (!is_needed(k * size, size, range))
          continue;
        const GeometryFile file(
          "Interface/File",
          (std::filesystem::path(folder) / name.name).string());
        GreyImage slice                   = read_tiff_or_png(file, one);
        const auto [columns, rows, pages] = slice.grid.extent;
        if (pages > 1)
          file.refuse(
            "is a stack, not a slice. Name it in place of its folder.");
        if (k == 0)
          {
            image.grid.extent = {columns, rows, slices.size()};
            image.spacing     = slice.spacing;
            check_image_size(file, request, image.grid);
            range = request.range_in(image.grid);
            image.values.reserve(range[1] - range[0]);
          }
        if (columns != image.grid.extent[0] || rows != image.grid.extent[1])
          file.refuse(sentence("has ",
                               extent_text(slice.grid),
                               ", but '",
                               slices[0].name,
                               "' has ",
                               image.grid.extent[0],
                               " x ",
                               image.grid.extent[1],
                               ". All slices must have one size."));
        image.append(std::move(slice), k * size, range);
      }
    check_numbering(folder, slices, image);
    image.notes.push_back("The slices run from '" + slices.front().name +
                          "' to '" + slices.back().name + "'.");
    return image;
  }
} // namespace Interflux::internal
