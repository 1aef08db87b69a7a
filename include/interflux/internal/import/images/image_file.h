#ifndef interflux_internal_import_images_image_file_h
#define interflux_internal_import_images_image_file_h

#include <interflux/internal/import/geometry_file.h>
#include <interflux/internal/import/images/image_options.h>
#include <interflux/internal/import/images/image_voxels.h>

#include <mpi.h>

#include <functional>

namespace Interflux::internal
{
  /// The first of some voxels in the order of memory, and their end.
  using VoxelRange = std::array<std::size_t, 2>;

  /// What the caller wants of an image file.
  struct ImageRequest
  {
    /// It settles whether a file's only further axis counts as slices.
    unsigned int dim = 3;
    /// The readers use the channel, and the size and type of a raw file.
    ImageOptions options = {};
    /**
     * If set, this gives the value of each sample as stored, before single
     * precision can merge two labels. Colours then play no part.
     */
    std::function<float(double)> classify = {};

    /// If set, this chooses the voxels to keep. Most readers decode no others.
    std::function<VoxelRange(const VoxelGrid &)> share = {};

    /// If set, a PNG file gives the greys that it shows as shares of this value
    /// for white, whatever its depth and its palette.
    double png_white = 0;

    /// The voxels to keep of the whole @p grid.
    VoxelRange range_in(const VoxelGrid &grid) const
    {
      return share ? share(grid) : VoxelRange{0, grid.size()};
    }

    /// The value to keep for a sample.
    float value_of(const double sample) const
    {
      return classify ? classify(sample) : static_cast<float>(sample);
    }
  };

  /// The size of a voxel as a file records it.
  struct VoxelSpacing
  {
    /// Along x, y and z, in one unit. Zero where the file is silent.
    std::array<double, 3> lengths = {};
    /// That unit in metres, or zero if it is unknown.
    double unit = 0;
    /// Whether the lengths are dots per inch, which rarely describe a specimen.
    bool is_for_printing = false;
  };

  /// The values that ImageJ shows in place of the samples.
  struct Calibration
  {
    bool        is_linear = true;
    double      offset = 0, slope = 1; ///< Of a straight line.
    std::string unit;
  };

  /**
   * A decoded image, or one of its pages. A file with a palette, or with white
   * stored as zero, has two readings: its samples, and the brightness in which
   * they are shown. Both are kept until choose_contour() has compared them.
   */
  struct GreyImage
  {
    VoxelGrid   grid;   ///< The shape.
    VoxelValues values; ///< The samples, or a true colour's brightness.
    /// The brightness less `white`. Empty if that is the same as `values`.
    VoxelValues shown = {};
    /// Kept apart, since single precision cannot subtract 1 from 2³² - 1.
    double white = 0;
    /// Whether the program that wrote the file means the samples as the data.
    bool means_samples = false;
    /// The size of a sample, which sets the scale of the values.
    unsigned int bits = 0;

    VoxelSpacing               spacing     = {}; ///< As the file records it.
    std::optional<Calibration> calibration = {}; ///< Likewise.
    std::vector<std::string>   notes    = {}; ///< How the file was understood.
    std::vector<std::string>   warnings = {}; ///< What may have been misread.

    /// The ranks among which the values are shared, while `grid` is the whole.
    MPI_Comm communicator = MPI_COMM_SELF;

    /// Add those voxels of a @p page that are in the @p range, where the page's
    /// first one is number @p start.
    void append(GreyImage page, std::size_t start, const VoxelRange &range);

    /// Drop the voxels that are not in the @p range, where the first one is
    /// number @p start.
    void crop(std::size_t start, const VoxelRange &range);

    /// Fill `shown`, if it is empty, with the brightness of plain samples.
    void show_samples();

    /// Add a warning, unless it is there already.
    void warn(const std::string &text);
  };

  /// Whether a reader must decode the @p size voxels from @p start on, for the
  /// sake of the @p range. It always needs the first page, which sets the
  /// scale.
  inline bool is_needed(const std::size_t start,
                        const std::size_t size,
                        const VoxelRange &range)
  {
    return start == 0 || (start < range[1] && start + size > range[0]);
  }

  /// Decode an image file or a folder of slices. All values are finite.
  GreyImage read_grey_image(const std::string  &path,
                            const ImageRequest &request = {});

  /// Decode a TIFF or PNG file, told apart by their first bytes.
  GreyImage read_tiff_or_png(const GeometryFile &file,
                             const ImageRequest &request);

  /// Decode the slices of one channel of a TIFF file.
  GreyImage read_tiff(const GeometryFile &file, const ImageRequest &request);

  /// Decode a PNG file. Transparent pixels count as black.
  GreyImage read_png(const GeometryFile &file, const ImageRequest &request);

  /// How a PNG file stores its pixels.
  struct PngFormat
  {
    unsigned int bits;    ///< Of a sample, or 8 for the colours of a palette.
    std::string  palette; ///< Its entries' bytes, if there is one.
  };

  /// The format of a @p file, if it is a PNG file.
  std::optional<PngFormat> read_png_format(const GeometryFile &file);

  /// Decode a NumPy array with the axes z, y and x.
  GreyImage read_npy(const GeometryFile &file, const ImageRequest &request);

  /// Decode ImageOptions::samples.
  GreyImage read_memory(const ImageRequest &request);

  /// Decode a file of bare samples.
  GreyImage read_raw(const GeometryFile &file, const ImageRequest &request);

  /// Stack the TIFF or PNG files in @p folder, in the order of their numbers.
  GreyImage read_slices(const std::string &folder, const ImageRequest &request);

  /// Whether a name ends like that of a TIFF or PNG file.
  bool is_picture_name(const std::string &path);

  /// Refuse an image beyond the limits, before memory is spent on it.
  void check_image_size(const GeometryFile &file,
                        const ImageRequest &request,
                        const VoxelGrid    &grid);

  /// Refuse a request for a channel beyond the @p n_channels that exist.
  void check_channel(const GeometryFile &file,
                     const ImageRequest &request,
                     std::size_t         n_channels);

  /// The channel to read of several, counted from 0. The request must choose
  /// one.
  std::size_t chosen_channel(const GeometryFile &file,
                             const ImageRequest &request,
                             std::size_t         n_channels);

  /// Refuse to take labels from a pixel whose channels differ.
  [[noreturn]] void refuse_colored_labels(const GeometryFile &file);

  /// The size in words, such as `4 x 3 pixels`.
  std::string extent_text(const VoxelGrid &grid);

  /// The brightness of a colour by ITU-R BT.601. Greys keep their value.
  inline double luma(const double red, const double green, const double blue)
  {
    return green + 0.299 * (red - green) + 0.114 * (blue - green);
  }
} // namespace Interflux::internal

#endif
