#ifndef interflux_internal_output_picture_h
#define interflux_internal_output_picture_h

#include <interflux/internal/output/survey.h>

#include <string>

namespace Interflux::internal
{
  /// Bands of colour over a range of values.
  class ColourScale
  {
  public:
    /// Widen the range to those of @p values that are finite.
    void include(const std::vector<double> &values);

    /// The length of the range.
    double width() const
    {
      return most - least;
    }

    /// The band of a finite value.
    unsigned int band(double value) const;

    /// The bands and the ends of the range, as HTML.
    std::string legend(const std::string &quantity) const;

  private:
    double least = -blank;
    double most  = blank;
  };

  /// A label for a curve in a picture. It stands beside the curve's start,
  /// clear of all curves.
  struct Mark
  {
    std::vector<Coordinates> curve; ///< Its points in turn.
    std::string              label; ///< A character or two, or none.
    bool is_sheet = false; ///< It bounds no pixel, so it is drawn as a line.
  };

  /// u, or @p of_field the field's size, with the interface as a black line, as
  /// an `svg` element.
  std::string draw(const Slice             &slice,
                   const ColourScale       &scale,
                   const std::vector<Mark> &marks,
                   bool                     of_field = false);

  /// The shaded interface coloured by its @p values in each pixel, with the
  /// axes.
  std::string draw(const SurfaceView         &view,
                   const std::vector<double> &values,
                   const ColourScale         &scale,
                   const std::string         &title);
} // namespace Interflux::internal

#endif
