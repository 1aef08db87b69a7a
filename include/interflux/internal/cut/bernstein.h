#ifndef interflux_internal_cut_bernstein_h
#define interflux_internal_cut_bernstein_h

#include <boost/container/small_vector.hpp>

#include <array>
#include <vector>

namespace Interflux::internal
{
  /// A point of the unit cube of up to three dimensions, or a gradient there.
  using UnitCoordinates = std::array<double, 3>;

  /**
   * A polynomial on the unit cube in the tensor-product Bernstein basis. It
   * lies between its least and its greatest coefficient, and these close in on
   * it as the cube is halved. That finds roots without missing any.
   */
  class Bernstein
  {
  public:
    Bernstein() = default;

    /// There are @p n lexicographic @p coefficients along each of @p dim axes.
    Bernstein(unsigned int               dim,
              unsigned int               n,
              const std::vector<double> &coefficients);

    unsigned int dimension() const
    {
      return dim;
    }

    /// The least and the greatest coefficient.
    std::array<double, 2> bounds() const;

    /// A bound on its absolute value.
    double size() const;

    /// Whether the bounds allow for both signs. Zero counts as positive.
    bool may_change_sign() const;

    /// Whether the values at the cube's corners have both signs.
    bool changes_sign_at_corners() const;

    /// The polynomial in the other coordinates where that along @p axis is @p
    /// t.
    Bernstein at(unsigned int axis, double t) const;

    /// The value, and the @p gradient.
    double evaluate(const UnitCoordinates &point,
                    UnitCoordinates       &gradient) const;

    Bernstein derivative(unsigned int axis) const;

    /// Divide by the distance from a @p face of the cube on which it vanishes.
    void deflate(unsigned int face);

    /// Keep the lower half along @p axis, stretched to the cube, and return the
    /// upper one.
    Bernstein split(unsigned int axis);

    /// Subtract the multiple of @p other that leaves it most nearly constant.
    void eliminate(const Bernstein &other);

    /// In one dimension: append the places where the sign changes, in rising
    /// order.
    void add_roots(std::vector<double> &roots,
                   double               from  = 0,
                   double               width = 1) const;

    std::vector<double> coefficients() const
    {
      return {entries.begin(), entries.end()};
    }

  private:
    /// Call @p f with the first index and the stride of each line along @p
    /// axis.
    template <typename F>
    void for_lines(unsigned int axis, const F &f) const;

    unsigned int                               dim = 0, n = 0;
    boost::container::small_vector<double, 49> entries;
  };

  /// The isolated common roots of as many polynomials as they have dimensions.
  /// Some may be listed twice.
  std::vector<UnitCoordinates>
  common_roots(const std::vector<Bernstein> &system);
} // namespace Interflux::internal

#endif
