#ifndef interflux_internal_analysis_rough_data_h
#define interflux_internal_analysis_rough_data_h

#include <interflux/internal/assembly/equation.h>

namespace Interflux::internal
{
  /// What quadrature or interpolation gets wrong of the data in a cell.
  struct DataError
  {
    double source = 0; ///< In the integral of sources and inflows.
    double dipole = 0; ///< In that of β times the prescribed values.
  };

  /**
   * Finds data that vary within a cell faster than the grid can follow, such as
   * a narrow heater or the edge of an electrode. Smooth data give zero.
   */
  template <int dim>
  class RoughData
  {
  public:
    explicit RoughData(const Equation<dim> &equation);

    /// For an uncut cell. Only its boundary faces count unless @p with_source.
    DataError in(unsigned int cell, bool with_source);

  private:
    const CutGrid<dim>  &grid;
    const Equation<dim> &equation;

    const TensorBasis<dim>   &basis;
    std::vector<unsigned int> all_nodes;
    CutQuadrature<dim>        quadrature;
  };
} // namespace Interflux::internal

#endif
