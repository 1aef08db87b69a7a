#include <interflux/internal/import/images/image_contour.h>
#include <interflux/internal/import/images/image_threshold.h>
#include <interflux/problem/exceptions.h>

#include <deal.II/base/mpi.h>

#include <algorithm>
#include <iomanip>

namespace Interflux::internal
{
  namespace
  {
    /// The samples or the colours of an image, on the scale of a threshold.
    struct Reading
    {
      Reading(const VoxelValues           &values,
              const double                 offset,
              const std::optional<double> &given,
              MPI_Comm                     communicator)
      {
        const auto [least, most] = range_of(values, communicator);
        lowest                   = least + offset;
        highest                  = most + offset;
        // The values have been rounded to single precision, so a threshold that
        // equals one of them must be too.
        const double rounded = static_cast<float>(
          std::clamp(given.value_or(0) - offset, -1e38, 1e38));
        is_divided = given && rounded >= least && rounded < most;
        threshold =
          is_divided        ? rounded :
          lowest == highest ? given.value_or(0) - offset :
                              otsu_threshold(values, least, most, communicator);
      }

      double lowest, highest;
      bool   is_divided; ///< Whether the given threshold leaves both sides.
      double threshold;  ///< For the values as they are stored.
    };

    void compare_readings(const std::string &path,
                          const Reading     &samples,
                          const Reading     &colors,
                          const bool         takes_samples,
                          GreyImage         &image)
    {
      double n_different = 0;
      for (std::size_t i = 0; i < image.values.size(); ++i)
        if ((image.values[i] > samples.threshold) !=
            (image.shown[i] > colors.threshold))
          n_different += 1;
      n_different =
        dealii::Utilities::MPI::sum(n_different, image.communicator);
      if (n_different > 0)
        image.warn(sentence(
          "The samples of '",
          path,
          "' and the colours that show them disagree on what is inside, in ",
          std::setprecision(3),
          100 * n_different / static_cast<double>(image.grid.size()),
          "% of the voxels. ",
          takes_samples ?
            "The samples were taken: high values, or True, are inside, "
            "even where a viewer shows them dark." :
            "The colours were taken: what is shown bright is inside. To "
            "choose by the samples, use Labels in a subsection Material."));
    }
  } // namespace

  double choose_contour(const std::string           &path,
                        const std::optional<double> &given,
                        GreyImage                   &image)
  {
    Reading reading(image.values, 0, given, image.communicator);
    if (!image.shown.empty())
      {
        // A threshold that only the colours reach was meant for them.
        const Reading colors(
          image.shown, image.white, given, image.communicator);
        const bool takes_samples =
          image.means_samples && (reading.is_divided || !colors.is_divided);
        compare_readings(path, reading, colors, takes_samples, image);
        if (takes_samples)
          image.white = 0;
        else
          {
            reading      = colors;
            image.values = std::move(image.shown);
          }
        image.shown = VoxelValues();
      }

    if (reading.lowest == reading.highest)
      image.warn(
        sentence("The image '",
                 path,
                 "' has the value ",
                 reading.lowest,
                 " everywhere, so it shows no interface. All of it is ",
                 image.values[0] > reading.threshold ? "inside" : "outside",
                 ", by the threshold ",
                 given.value_or(0),
                 ".",
                 lower_case_extension(path) == ".png" ?
                   " Transparent pixels count as black." :
                   ""));
    else if (given && !reading.is_divided)
      throw InputError(
        "Interface/Threshold",
        sentence("The threshold ",
                 *given,
                 " leaves one side empty: the values in '",
                 path,
                 "' run from ",
                 reading.lowest,
                 " to ",
                 reading.highest,
                 ". Choose one between them, or leave it empty for Otsu's."));
    return reading.threshold;
  }

  std::string threshold_note(const GreyImage &image,
                             const double     threshold,
                             const bool       is_otsu,
                             const double     fraction)
  {
    return sentence("Image of ",
                    extent_text(image.grid),
                    ": threshold ",
                    threshold + image.white,
                    is_otsu ? " (Otsu's)" : "",
                    ", volume fraction ",
                    std::setprecision(4),
                    fraction,
                    " inside (brighter).");
  }
} // namespace Interflux::internal
