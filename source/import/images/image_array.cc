// Arrays of bare samples: NumPy's .npy files, and .raw files.

#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/images/image_file.h>
#include <interflux/internal/import/images/image_samples.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <set>
#include <tuple>

namespace Interflux::internal
{
  namespace
  {
    /// Where and how a file holds an array.
    struct Array
    {
      VoxelGrid     grid;
      SampleType    type       = {};
      bool          big_endian = false;
      bool          has_order  = false; ///< The user has stated the byte order.
      bool          z_fastest  = false; ///< Fortran's order.
      std::uint64_t offset     = 0;     ///< Of the first sample.

      std::uint64_t bytes() const
      {
        return grid.size() * (type.bits / 8);
      }
    };

    GreyImage read_array(const GeometryFile &file,
                         const Array        &array,
                         const ImageRequest &request)
    {
      check_channel(file, request, 1);
      GreyImage image;
      image.grid             = array.grid;
      image.bits             = array.type.bits;
      const VoxelRange range = request.range_in(array.grid);
      image.values.resize(range[1] - range[0]);

      // In Fortran's order the range is spread over the whole file.
      const VoxelRange stored =
        array.z_fastest ? VoxelRange{0, array.grid.size()} : range;
      constexpr std::size_t batch = 1 << 18;
      const SampleDecoder   decoder(array.type, request);
      const std::size_t     width = array.type.bits / 8;
      const auto [nx, ny, nz]     = array.grid.extent;
      std::vector<unsigned char> bytes;
      VoxelValues                unsorted(array.z_fastest ? batch : 0);
      for (std::size_t first = stored[0]; first < stored[1]; first += batch)
        {
          const std::size_t count = std::min(batch, stored[1] - first);
          bytes.resize(count * width);
          file.read(array.offset + first * width, bytes.size(), bytes.data());
          if (array.big_endian != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__))
            array.type.swap_bytes(bytes.data(), bytes.size());
          decoder.decode(bytes.data(),
                         0,
                         1,
                         count,
                         array.z_fastest ? unsorted.data() :
                                           &image.values[first - range[0]]);
          for (std::size_t i = first; i < first + count && array.z_fastest; ++i)
            if (const std::size_t voxel =
                  (i % nz * ny + i / nz % ny) * nx + i / (nz * ny);
                voxel >= range[0] && voxel < range[1])
              image.values[voxel - range[0]] = unsorted[i - first];
        }
      return image;
    }

    [[noreturn]] void refuse_npy(const GeometryFile &file,
                                 const std::string  &cause)
    {
      file.refuse("is a damaged or truncated NumPy array: " + cause +
                  ". Save it again with numpy.save.");
    }

    /// The dictionary at the start of a .npy file, without blanks.
    std::string npy_header(const GeometryFile &file, std::uint64_t &end)
    {
      const std::string start = file.head(12);
      if (start.compare(0, 6, "\x93NUMPY") != 0)
        file.refuse("is not a NumPy array, whatever its name says. Save one "
                    "array with numpy.save.");
      if (start.size() < 12)
        refuse_npy(file, "it ends within its header");
      if (start[6] < 1 || start[6] > 3)
        refuse_npy(file, "its format's version is not 1, 2 or 3");

      const std::size_t first  = start[6] == 1 ? 10 : 12;
      std::uint64_t     length = 0;
      for (std::size_t i = first; i > 8; --i)
        length = 256 * length + static_cast<unsigned char>(start[i - 1]);
      end = first + length;
      if (length > 65535)
        refuse_npy(file, "its header is longer than the limit of 65535 bytes");
      if (end > file.size)
        refuse_npy(file, "it ends within its header");

      std::string header = file.head(end).substr(first);
      header.erase(std::remove(header.begin(), header.end(), ' '),
                   header.end());
      std::replace(header.begin(), header.end(), '"', '\'');
      return header;
    }

    /// The text in @p header from after @p opening to before @p closing.
    std::string npy_entry(const GeometryFile &file,
                          const std::string  &header,
                          const std::string  &opening,
                          const char         *closing)
    {
      const std::size_t at    = header.find(opening);
      const std::size_t first = at + opening.size();
      const std::size_t last =
        at == std::string::npos ? at : header.find_first_of(closing, first);
      if (last == std::string::npos)
        refuse_npy(file,
                   "its header lacks " + opening.substr(0, opening.find(':')));
      return header.substr(first, last - first);
    }

    void set_npy_type(const GeometryFile &file,
                      const std::string  &header,
                      Array              &array)
    {
      const bool has_fields = header.find("'descr':[") != std::string::npos;
      const std::string code =
        has_fields ? "record" : npy_entry(file, header, "'descr':'", "'");
      if (code.size() == 3 && code.find_first_of("<>|") == 0 && code[2] > '0')
        array.type = {code[1] == 'b' ? 'u' : code[1], 8U * (code[2] - '0')};
      if (array.type.reader() == nullptr)
        file.refuse("holds values of NumPy's type " + excerpt(code) +
                    ". Save booleans, integers, or floats of up to 64 bits.");
      array.big_endian = code[0] == '>';
    }

    VoxelGrid npy_grid(const GeometryFile &file,
                       const std::string  &header,
                       const unsigned int  dim)
    {
      const std::string        text = npy_entry(file, header, "'shape':(", ")");
      std::vector<std::size_t> shape;
      for (const char *at = text.data(), *last = at + text.size(); at < last;)
        {
          const auto [end, error] =
            std::from_chars(at, last, shape.emplace_back());
          // Python 2 wrote an L after long integers.
          at = end < last && *end == 'L' ? end + 1 : end;
          if (error != std::errc() || (at < last && *at++ != ','))
            refuse_npy(file, excerpt(text) + " is not a shape");
        }

      // Batches and channels of one leave axes without an extent.
      for (auto unit = shape.end();
           shape.size() > dim &&
           (unit = std::find(shape.begin(), shape.end(), 1)) != shape.end();)
        shape.erase(unit);
      if (shape.empty() || shape.size() > 3)
        file.refuse("holds an array of the shape " + excerpt(text) +
                    ". Save one channel at one time, with the axes z, y, x.");
      VoxelGrid grid;
      std::copy(shape.rbegin(), shape.rend(), grid.extent.begin());
      return grid;
    }

    void set_raw_type(const std::string &name, Array &array)
    {
      for (const std::string kind : {"uint", "int", "float"})
        for (const unsigned int bits : {8, 16, 32, 64})
          for (const std::string order : {"", "little-endian", "big-endian"})
            if (comparable(name) ==
                comparable(sentence(kind, bits, " ", order)))
              {
                array.type       = {kind[0], bits};
                array.big_endian = order == "big-endian";
                array.has_order  = !order.empty();
              }
      if (array.type.reader() == nullptr)
        throw InputError("Interface/Raw type",
                         excerpt(name) +
                           " is not a type of sample. Choose from uint8 to "
                           "uint64, int8 to int64 and float16 to float64, and "
                           "add big-endian if the highest byte comes first.");
    }

    VoxelGrid raw_grid(const GeometryFile        &file,
                       const std::vector<double> &size)
    {
      if (size.empty() || size.size() > 3 ||
          !std::all_of(size.begin(), size.end(), [](const double n) {
            return n >= 1 && n < 1e15 && n == std::floor(n);
          }))
        throw InputError("Interface/Raw size",
                         "The file '" + file.path +
                           "' does not record its size. Give the numbers of "
                           "voxels along x, y and z, such as 200, 200, 100.");
      VoxelGrid grid;
      for (unsigned int axis = 0; axis < size.size(); ++axis)
        grid.extent[axis] = static_cast<std::size_t>(size[axis]);
      return grid;
    }

    /// Runs of neighbouring samples, from all over the file.
    std::vector<double> excerpt_of(const GeometryFile &file, const Array &array)
    {
      constexpr std::size_t most_runs = 61, run = 4096;
      const std::size_t width = array.type.bits / 8, size = array.grid.size(),
                        stride = std::max(run, size / most_runs);
      std::vector<double> samples;
      for (std::size_t first = 0; first < size; first += stride)
        {
          std::vector<unsigned char> bytes(std::min(run, size - first) * width);
          file.read(first * width, bytes.size(), bytes.data());
          if (array.big_endian != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__))
            array.type.swap_bytes(bytes.data(), bytes.size());
          for (std::size_t i = 0; i < bytes.size() / width; ++i)
            samples.push_back(
              array.type.reader()(bytes.data(), i, array.type.bits));
        }
      return samples;
    }

    /// The sum of the squared differences between neighbours. A wrong byte
    /// order or sign makes it several times larger.
    double squared_variation(const std::vector<double> &samples)
    {
      double sum = 0;
      for (std::size_t i = 1; i < samples.size(); ++i)
        sum += std::pow(samples[i] - samples[i - 1], 2);
      return sum;
    }

    /// The share of neighbours whose values differ by over a quarter of the
    /// range.
    double roughness(const std::vector<double> &samples)
    {
      const auto [lowest, highest] =
        std::minmax_element(samples.begin(), samples.end());
      double jumps = 0;
      for (std::size_t i = 1; i < samples.size(); ++i)
        if (std::abs(samples[i] - samples[i - 1]) > (*highest - *lowest) / 4)
          jumps += 1;
      return jumps / static_cast<double>(samples.size());
    }

    /// Whether floats have sizes that only misread bytes give.
    bool has_absurd_floats(const std::vector<double> &samples)
    {
      constexpr double least = 1e-37, greatest = 1e30;
      const auto       n_tiny = std::count_if(samples.begin(),
                                        samples.end(),
                                        [](const double x) {
                                          return x != 0 && std::abs(x) < least;
                                        }),
                 n_zero       = std::count(samples.begin(), samples.end(), 0.);
      return 10 * n_tiny >
               static_cast<std::ptrdiff_t>(samples.size()) - n_zero ||
             std::any_of(samples.begin(), samples.end(), [](const double x) {
               return !(std::abs(x) < greatest);
             });
    }

    /// Compare the type that is given for a raw file with those that it is
    /// mistaken for. Returns a warning or nothing, and refuses floats that make
    /// no sense.
    std::string doubt_about_type(const GeometryFile &file,
                                 const Array        &array,
                                 const bool          has_labels)
    {
      const auto name_of = [](const Array &other) {
        return sentence(other.type.kind == 'f' ? "float" :
                        other.type.kind == 'i' ? "int" :
                                                 "uint",
                        other.type.bits,
                        other.big_endian ? " big-endian" : "");
      };
      const std::vector<double> samples = excerpt_of(file, array);
      Array                     swapped = array;
      swapped.big_endian = !array.big_endian && array.type.bits > 8;
      if (array.type.kind == 'f' && has_absurd_floats(samples) &&
          !has_absurd_floats(excerpt_of(file, swapped)))
        throw InputError(
          "Interface/Raw type",
          sentence(
            "The numbers in '",
            file.path,
            "' make no sense as ",
            name_of(array),
            ". They seem to have the other byte order, as with Raw type = ",
            name_of(swapped),
            ", or to be integers."));

      // A mask or a few labels can be read in any way, and only their values
      // change.
      constexpr std::size_t most_labels = 16;
      constexpr double      clearly     = 3;
      const bool            is_grey =
        std::set<double>(samples.begin(), samples.end()).size() > most_labels;
      double      least = squared_variation(samples) / clearly;
      std::string better;
      // Scanners do not write signed bytes.
      const char other_kind =
        array.type.kind == 'u' && array.type.bits > 8 ? 'i' : 'u';
      for (Array other : {array, swapped})
        for (const char kind : {array.type.kind, other_kind})
          if (array.type.kind != 'f' && is_grey && !has_labels &&
              (!array.has_order || other.big_endian == array.big_endian))
            {
              other.type.kind = kind;
              if (const double variation =
                    squared_variation(excerpt_of(file, other));
                  variation < least)
                std::tie(least, better) = std::pair(variation, name_of(other));
            }

      // Noise between random values jumps by a quarter of the range at 9 of 16
      // steps. No scan that resolves its features comes near half of that.
      if (array.type.bits > 8 && !has_labels && roughness(samples) > 0.3)
        return "The values in '" + file.path +
               "' look like noise. Check Interface/Raw type, and whether it is "
               "big-endian.";
      return better.empty() ?
               "" :
               sentence(
                 "The values in '",
                 file.path,
                 "' are much smoother as ",
                 better,
                 " than as ",
                 name_of(array),
                 ". Check the sign and the byte order in Interface/Raw type.");
    }
  } // namespace

  GreyImage read_npy(const GeometryFile &file, const ImageRequest &request)
  {
    Array             array;
    const std::string header = npy_header(file, array.offset);
    set_npy_type(file, header, array);
    const std::string order = npy_entry(file, header, "'fortran_order':", ",}");
    if (order != "True" && order != "False")
      refuse_npy(file, excerpt(order) + " is neither True nor False");
    array.z_fastest = order == "True";
    array.grid      = npy_grid(file, header, request.dim);
    check_image_size(file, request, array.grid);
    if (array.offset + array.bytes() != file.size)
      refuse_npy(file,
                 sentence("its ",
                          extent_text(array.grid),
                          " take ",
                          array.bytes(),
                          " bytes, and it has ",
                          file.size - array.offset));
    return read_array(file, array, request);
  }

  GreyImage read_raw(const GeometryFile &file, const ImageRequest &request)
  {
    Array array;
    set_raw_type(request.options.raw_type, array);
    array.grid = raw_grid(file, request.options.raw_size);
    check_image_size(file, request, array.grid);
    if (array.bytes() != file.size)
      throw InputError(
        "Interface/Raw size",
        sentence("The file '",
                 file.path,
                 "' has ",
                 file.size,
                 " bytes, but ",
                 extent_text(array.grid),
                 " of ",
                 request.options.raw_type,
                 " take ",
                 array.bytes(),
                 ". Check Raw size and Raw type, and that the file is whole "
                 "and has no header."));

    const std::string doubt =
      doubt_about_type(file, array, static_cast<bool>(request.classify));
    GreyImage image = read_array(file, array, request);
    if (!doubt.empty())
      image.warn(doubt);
    return image;
  }
} // namespace Interflux::internal
