#include <interflux/internal/base/threads.h>
#include <interflux/internal/import/images/image_contour.h>
#include <interflux/internal/import/images/image_extent.h>
#include <interflux/internal/import/images/image_labels.h>
#include <interflux/internal/import/images/image_scan.h>
#include <interflux/internal/import/images/image_threshold.h>
#include <interflux/internal/problem/collectively.h>

#include <deal.II/base/mpi.h>

#include <algorithm>

#include <atomic>

namespace Interflux::internal
{
  namespace
  {
    /// The ranks have read different pages. Give all what any of them found.
    void agree(GreyImage &image)
    {
      const auto on_any_rank = [&](const bool is_true) {
        return dealii::Utilities::MPI::max(int(is_true), image.communicator) !=
               0;
      };
      image.means_samples = on_any_rank(image.means_samples);
      if (on_any_rank(!image.shown.empty()))
        image.show_samples();

      for (const auto &warnings : dealii::Utilities::MPI::all_gather(
             image.communicator, std::exchange(image.warnings, {})))
        for (const std::string &warning : warnings)
          image.warn(warning);
    }

    void sort_by_threshold(const std::string           &path,
                           const std::optional<double> &given,
                           GreyImage                   &image,
                           ScanImage                   &result)
    {
      const double threshold = choose_contour(path, given, image);
      result.classes.resize(image.values.size());
      std::atomic<std::size_t> n_inside = 0;
      for_ranges(image.values.size(),
                 1 << 20,
                 [&](const std::size_t from, const std::size_t to) {
                   const float *const  values  = image.values.data();
                   std::uint8_t *const classes = result.classes.data();
                   std::size_t         count   = 0;
                   for (std::size_t i = from; i < to; ++i)
                     {
                       const bool is_inside = values[i] > threshold;
                       classes[i]           = !is_inside;
                       count += is_inside;
                     }
                   n_inside += count;
                 });
      const double fraction =
        dealii::Utilities::MPI::sum(static_cast<double>(n_inside),
                                    image.communicator) /
        static_cast<double>(image.grid.size());
      const bool has_interface = fraction > 0 && fraction < 1;
      if (has_interface && !is_segmented(image))
        {
          center_on_threshold(image, threshold);
          result.greys = std::move(image.values);
        }
      image.notes.insert(
        image.notes.begin(),
        threshold_note(image, threshold, !given && has_interface, fraction));
    }
  } // namespace

  ScanImage read_scan_image(const std::string                          &path,
                            const unsigned int                          dim,
                            const std::vector<std::vector<LabelRange>> &labels,
                            const ImageOptions                         &options,
                            const SampleUse                             use,
                            const ChooseLayers &choose_layers,
                            MPI_Comm            communicator)
  {
    ImageRequest request{dim, options};
    request.share = [&](const VoxelGrid &grid) {
      check_image_dimension(path, grid, dim);
      const auto [first, end] = choose_layers(grid.extent);
      return VoxelRange{first * grid.stride(dim - 1),
                        end * grid.stride(dim - 1)};
    };
    if (!labels.empty())
      request.classify = classifier(path, labels);

    GreyImage image;
    collectively(communicator, [&] { image = read_grey_image(path, request); });
    image.communicator = communicator;
    agree(image);

    ScanImage result;
    result.extent     = image.grid.extent;
    result.voxel_size = choose_voxel_size(path, request, image);
    if (use == SampleUse::coefficients)
      {
        result.classes.resize(image.values.size());
        result.samples = std::move(image.values);
        image.notes.insert(
          image.notes.begin(),
          "Image of " + extent_text(image.grid) +
            ": all of it is outside, with the properties of its greys.");
      }
    else if (labels.empty())
      {
        if (use == SampleUse::both)
          result.samples = image.values;
        sort_by_threshold(path, options.threshold, image, result);
      }
    else
      {
        result.classes = classes_of(image);
        image.notes.insert(image.notes.begin(), labels_note(image));
        // The readers sort each sample into its class before they round it.
        request.classify = {};
        if (use == SampleUse::both)
          collectively(communicator, [&] {
            result.samples = read_grey_image(path, request).values;
          });
      }
    result.notes    = std::move(image.notes);
    result.warnings = std::move(image.warnings);
    return result;
  }
} // namespace Interflux::internal
