#ifndef interflux_internal_studies_gauge_h
#define interflux_internal_studies_gauge_h

#include <interflux/internal/assembly/equation.h>

namespace Interflux::internal
{
  /// The least and the greatest of some values, on all ranks.
  struct Span
  {
    double width() const
    {
      return highest - lowest;
    }

    /// The largest magnitude.
    double size() const
    {
      return std::max(std::abs(lowest), std::abs(highest));
    }

    void include(const Span &other)
    {
      lowest  = std::min(lowest, other.lowest);
      highest = std::max(highest, other.highest);
    }

    double lowest  = std::numeric_limits<double>::max(),
           highest = std::numeric_limits<double>::lowest();
  };

  /**
   * Reads fields at points within their parts: the nodes of whole parts, and a
   * few quadrature points of the others. The coefficients of a small part would
   * not do, since its polynomial is arbitrary beyond it.
   */
  template <int dim>
  class Gauge
  {
  public:
    explicit Gauge(const CutGrid<dim> &grid);

    /// This rank's values.
    std::vector<double> values(const Field<dim> &field) const;

    /// Collective. It is infinite if some value is not finite.
    Span span(const Field<dim> &field) const;

    /// Collective: the largest size of a change or an @p error of u, times
    /// Equation::error_weight().
    double error_size(Field<dim> error, const Equation<dim> &equation) const
    {
      error.multiply(
        [&](const Part part) { return equation.error_weight(part); });
      return span(error).size();
    }

  private:
    const CutGrid<dim> &grid;
    std::vector<Part>   cut_parts; ///< One entry for each point.
    Matrix              shape_values;
  };
} // namespace Interflux::internal

#endif
