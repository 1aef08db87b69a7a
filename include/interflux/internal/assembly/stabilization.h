#ifndef interflux_internal_assembly_stabilization_h
#define interflux_internal_assembly_stabilization_h

#include <interflux/internal/cut/cut_grid.h>

namespace Interflux::internal
{
  /**
   * On a small part of a cell, polynomials of high degree have so little energy
   * that round-off can make it negative. This adds a little for each Legendre
   * mode of total degree two or more. It needs no neighbours, and it leaves
   * linear functions exact.
   */
  template <int dim>
  class Stabilization
  {
  public:
    explicit Stabilization(const TensorBasis<dim> &basis);

    /// For the part with this @p rule, on which a unit slope has the energy @p
    /// scale.
    void add(double scale, const Rule<dim> &rule, Matrix &matrix) const;

    /// Give all those modes the same @p energy.
    void add_evenly(const double energy, Matrix &matrix) const
    {
      matrix.add(energy, even);
    }

  private:
    Matrix graded, even;
    /// For each axis, the forms of the modes above degree 1, 2 and so on along
    /// it.
    std::array<std::vector<Matrix>, dim> above;
  };
} // namespace Interflux::internal

#endif
