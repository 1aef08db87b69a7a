#ifndef interflux_internal_problem_contact_scales_h
#define interflux_internal_problem_contact_scales_h

#include <array>
#include <vector>

namespace Interflux::internal
{
  /// What gives each contact its typical factor, which is the change of u
  /// inside that a unit of u outside offsets.
  struct FactorSums
  {
    explicit FactorSums(const std::size_t n_contacts)
      : values(4 * n_contacts)
    {}

    /// Add to the integrals of a @p contact a piece of an @p area, on which |u|
    /// outside is @p size. A piece whose @p factor is not finite is left out.
    void add(std::size_t contact, double area, double factor, double size);

    /// By contact: the integrals of the factor and of 1, with the weight |u| of
    /// the outside and without it. The weight keeps the infinite slope of a
    /// root at zero out.
    std::vector<double> values;
  };

  /**
   * A scale for each of @p n materials, such that those of the @p pairs that
   * touch have the ratio of their contact's typical factor. The equations for
   * the products of u and the scales are then nearly symmetric. Round a ring of
   * materials the ratios may disagree, and their logarithms are fitted by least
   * squares.
   */
  std::vector<double>
  fit_scales(unsigned int                                    n,
             const std::vector<std::array<unsigned int, 2>> &pairs,
             const FactorSums                               &sums);

  /// By material, the largest u of all over the largest that its scale lets u
  /// have there. It is at least one.
  std::vector<double> material_error_weights(const std::vector<double> &sizes,
                                             const std::vector<double> &scales);
} // namespace Interflux::internal

#endif
