#ifndef interflux_internal_output_survey_h
#define interflux_internal_output_survey_h

#include <array>
#include <interflux/internal/geometry/solids/coordinates.h>
#include <limits>
#include <optional>
#include <vector>

namespace Interflux
{
  template <int dim>
  class Solution;
}

namespace Interflux::internal
{

  /// The value of a pixel that shows nothing. Any other wins a maximum.
  inline constexpr double blank = -std::numeric_limits<double>::infinity();

  /// A rectangle of pixels in space. They are stored by rows from the bottom.
  struct Frame
  {
    /// Unit vectors to the right, upwards and towards the viewer.
    std::array<Coordinates, 3>  axes{};
    std::array<double, 2>       lower{};    ///< Along the first two axes.
    std::array<double, 2>       upper{};    ///< Likewise.
    std::array<unsigned int, 2> n_pixels{}; ///< Likewise.
  };

  /// u in a plane, or in 1D along one row of pixels.
  struct Slice
  {
    Frame  frame;     ///< Parallel to the coordinate axes.
    double depth = 0; ///< The position along the frame's third axis.
    std::array<std::vector<double>, 2> u;             ///< By side and pixel.
    std::vector<double>                material = {}; ///< By pixel.
    std::vector<double>                field    = {}; ///< |grad u| by pixel.
    /// Whether it shows only the small bodies of a far larger domain.
    bool is_close_up = false;
  };

  /// The interface in 3D as it is seen from afar.
  struct SurfaceView
  {
    Frame frame; ///< Oblique.
    /// By pixel: 1 where the surface faces the viewer, 0 where it is edge-on.
    std::vector<double>                facing;
    std::array<std::vector<double>, 2> flux; ///< |v| by side and pixel.
    std::vector<double> u; ///< By pixel, on the side away from the viewer.
  };

  /// A point of the interface. The arrays of two are indexed by side.
  struct Sample
  {
    Coordinates           point{};       ///< Where.
    Coordinates           normal{};      ///< From inside to outside.
    std::array<double, 2> u{};           ///< The values.
    std::array<double, 2> flux{};        ///< |v|.
    std::array<double, 2> normal_flux{}; ///< v·n.
    unsigned int          interface = 0; ///< Its place in Summary::interfaces.
    std::array<double, 2> field{};       ///< |grad u|.
  };

  /// What the report shows of a solution. Its size is bounded on any grid.
  struct Survey
  {
    unsigned int       dim = 0; ///< The dimension.
    std::vector<Slice> slices;  ///< One, or in 3D three. Then any close-ups.
    std::optional<SurfaceView> view; ///< In 3D, if there is an interface.
    /// Spread evenly over the interface in no order; none in 3D.
    std::vector<Sample> samples;
    double              length = 0; ///< Of the curves that they lie on.
    /// By side: where |v| is largest. Empty without an interface.
    std::vector<Sample> peaks;
    /// By side: where |v·n| is largest. Empty without an interface.
    std::vector<Sample> normal_peaks;
  };

  /// Collective. The result is complete on rank zero only.
  template <int dim>
  Survey take_survey(const Solution<dim> &solution);
} // namespace Interflux::internal

#endif
