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

  /// A label at a point of a picture.
  struct Mark
  {
    Coordinates point; ///< Where.
    std::string label; ///< A character or two.
  };

  /// u with the interface as a black line, as an `svg` element.
  std::string draw(const Slice             &slice,
                   const ColourScale       &scale,
                   const std::vector<Mark> &marks);

  /// The shaded interface coloured by its @p values in each pixel, with the
  /// axes.
  std::string draw(const SurfaceView         &view,
                   const std::vector<double> &values,
                   const ColourScale         &scale,
                   const std::string         &title);
} // namespace Interflux::internal

#endif
