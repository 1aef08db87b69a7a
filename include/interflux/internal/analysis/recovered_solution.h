#ifndef interflux_internal_analysis_recovered_solution_h
#define interflux_internal_analysis_recovered_solution_h

#include <interflux/analysis/solution.h>
#include <interflux/internal/recovery/patches.h>

namespace Interflux::internal
{
  /**
   * u and the flux recovered from it, by any of the methods.
   *
   * On the facets the tube method reads the patches themselves. Within the tube
   * its gradient is a finite element field, which probes, files and
   * flux_field() all show: the TubeField on uncut cells, and on cut ones the
   * patch's interpolant of two degrees more than u, which keeps the patch's
   * accuracy.
   */
  template <int dim>
  class RecoveredSolution final : public Solution<dim>
  {
  public:
    using Cell      = typename Solution<dim>::Cell;
    using FluxField = typename Solution<dim>::FluxField;

    /// Collective. @p method must not be automatic, and @p pieces must outlive
    /// this object.
    RecoveredSolution(Field<dim>       field,
                      const Unknowns  &pieces,
                      const Tube<dim> &tube,
                      Equation<dim>    equation,
                      Recovery         method);

    /// The recovered gradient in the tube, the raw one elsewhere.
    Tensor<1, dim> gradient(Part                    part,
                            const Point<dim>       &unit,
                            const MappedPoint<dim> &mapped) const;

    /// β, also at a point just beyond where its formula exists.
    Tensor<2, dim> conductivity(Part part, const Point<dim> &point) const;

    /// u and the flux field at points of an owned part's cell.
    std::vector<FieldValue<dim>>
    values(Part part, const std::vector<Point<dim>> &units) const;

    /// Both sides' solution at a point of one of this rank's facets.
    InterfacePoint<dim> on_facet(unsigned int             facet,
                                 const SurfacePoint<dim> &q) const;

    /// A facet's share of interface_points().
    ArrayView<const InterfacePoint<dim>>
    points_of_facet(const unsigned int facet) const
    {
      return {points.data() + first_point[facet],
              first_point[facet + 1] - first_point[facet]};
    }

    /// The number of a cell. Throws InputError unless it is an owned one of the
    /// unchanged grid.
    unsigned int owned_index(const Cell &cell) const;

    std::uint64_t n_flux_unknowns() const;

    const Triangulation<dim>               &triangulation() const override;
    unsigned int                            degree() const override;
    const std::vector<InterfacePoint<dim>> &interface_points() const override;
    std::vector<InterfacePoint<dim>>
           at_interface(const std::vector<Point<dim>> &wanted) const override;
    bool   has_side(const Cell &cell, Side side) const override;
    double level_set(const Cell &cell, const Point<dim> &unit) const override;
    std::vector<FieldValue<dim>>
                    evaluate(const Cell                    &cell,
                             Side                           side,
                             const std::vector<Point<dim>> &units) const override;
    Quadrature<dim> quadrature(const Cell &cell, Side side) const override;
    std::vector<typename Solution<dim>::Piece>
                     pieces(const Cell &cell) const override;
    const FluxField &flux_field(const std::string &material) const override;

    const Field<dim>    u;
    const CutGrid<dim> &grid;
    const Unknowns     &unknowns; ///< By piece.
    const Tube<dim>    &tube;
    const Equation<dim> equation;
    const Recovery      method;
    /// Every method has them, since the error estimate compares with them.
    const Patches<dim> patches;

  private:
    /// Fill in the field of a @p point of a facet from its flux.
    void add_field(const Facet<dim>        &facet,
                   const SurfacePoint<dim> &q,
                   InterfacePoint<dim>     &point) const;

    void fill_tube_from_patches();
    void evaluate_on_facet(unsigned int facet);
    /// Where there is no patch: make the normal fluxes at a @p point obey the
    /// facet's conditions.
    void impose_conditions(const Facet<dim>        &facet,
                           const SurfacePoint<dim> &q,
                           InterfacePoint<dim>     &point) const;
    /// The patch's gradient, as far as it can be trusted over the @p raw one.
    Tensor<1, dim> fitted_gradient(unsigned int          facet,
                                   Side                  side,
                                   const Point<dim>     &point,
                                   const Tensor<1, dim> &raw) const;
    /// The nodes of the flux field.
    const TensorBasis<dim> &flux_basis() const
    {
      return TensorBasis<dim>::of_degree(u.basis.degree + 2);
    }

    /// The parts of a cell that are on a side.
    std::vector<Part>   parts_on(const Cell &cell, Side side) const;
    InterfacePoint<dim> closest_on_facet(unsigned int      facet,
                                         const Point<dim> &point) const;
    void                check_grid() const;

    std::optional<TubeField<dim>>    tube_field;
    std::vector<InterfacePoint<dim>> points;
    std::vector<std::size_t>         first_point;
    /// For each facet and side, the patch's share in the gradient.
    std::vector<std::array<double, 2>>        patch_shares;
    mutable std::map<unsigned int, FluxField> flux_fields;
  };
} // namespace Interflux::internal

#endif
