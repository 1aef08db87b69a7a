#ifndef interflux_internal_studies_setup_layer_profile_h
#define interflux_internal_studies_setup_layer_profile_h

#include <array>
#include <functional>
#include <vector>

namespace Interflux::internal
{
  /// A thin layer of a datum, seen across it: the datum as a function of a term
  /// g, and g as one of a coordinate s.
  struct LayerProfile
  {
    /// What the datum is.
    enum Role
    {
      conductivity,
      source,
      sink ///< Any other: a large one decides u from where its tail begins.
    };

    /// The values of g for the zones between some @p bounds. They are as wrong
    /// as a shift of s by the @p misfit, in a layer whose @p size along itself
    /// is given in units of s.
    std::vector<double>
    steps(const std::vector<double> &bounds, double size, double &misfit) const;

    /// The values of s that bound @p n zones. Their density goes with the cube
    /// root of the datum's slope, which shifts its centroid least.
    std::vector<double> levels(unsigned int n) const;

    /// The datum that stands for the zone between two values of s. Its error is
    /// added to @p misfit.
    double mean_in(double from, double to, double &misfit) const;

    /// Change the @p means of a source's zones so that they keep its dipole
    /// moment too. Returns the factor by which its parts' cancelling raises the
    /// error.
    double keep_dipole(const std::vector<double> &bounds,
                       double                     size,
                       std::vector<double>       &means) const;

    /// The least and the greatest datum between two values of s, each with its
    /// g.
    std::array<std::pair<double, double>, 2> extremes(double from,
                                                      double to) const;

    /// The integral of a function of the datum and of s between two values of
    /// s, by the midpoint rule.
    double
    integral(double                                       from,
             double                                       to,
             const std::function<double(double, double)> &integrand) const;

    std::function<double(double)> datum, g;
    std::array<double, 2>         ends; ///< Of s, in rising order.
    Role                          role;
    double surroundings = 0; ///< The datum beyond the layer, or on both sides
                             ///< their geometric mean for a conductivity.
  };
} // namespace Interflux::internal

#endif
