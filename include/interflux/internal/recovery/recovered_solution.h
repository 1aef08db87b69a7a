#ifndef interflux_internal_recovery_recovered_solution_h
#define interflux_internal_recovery_recovered_solution_h

#include <interflux/analysis/solution.h>
#include <interflux/internal/recovery/patches.h>

namespace Interflux::internal
{
  /// u and the flux recovered from it, by any of the methods.
  template <int dim>
  class RecoveredSolution : public Solution<dim>
  {
  public:
    using Cell = typename Solution<dim>::Cell;

    /// Collective. @p method must not be automatic.
    RecoveredSolution(Field<dim>          field,
                      const Nodes        &nodes,
                      const Tube<dim>    &tube,
                      const Problem<dim> &problem,
                      Recovery            method);

    /// The recovered gradient in the tube, the raw one elsewhere.
    Tensor<1, dim> gradient(const Part             &part,
                            const Point<dim>       &unit,
                            const MappedPoint<dim> &mapped) const;

    /// What the tube method makes of the @p raw gradient in an owned cut cell.
    Tensor<1, dim> fitted_gradient(const Part           &part,
                                   const Point<dim>     &point,
                                   const Tensor<1, dim> &raw) const;

    /// β, also at a point just beyond where its formula exists.
    Tensor<2, dim> conductivity(const Part       &part,
                                const Point<dim> &point) const;

    FieldValue<dim> value(const Part &part, const Point<dim> &unit) const;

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

    const Field<dim>     u;
    const CutGrid<dim>  &grid;
    const Tube<dim>     &tube;
    const Materials<dim> materials;
    const Recovery       method;
    /// Every method has them, since the error estimate compares with them.
    const Patches<dim> patches;
    /// Where each owned cut cell starts in interface_points().
    std::vector<std::size_t> first_point;

  private:
    void                fill_tube_from_patches();
    void                evaluate_on_interface();
    void                evaluate_in_cut_cell(unsigned int cut);
    InterfacePoint<dim> both_sides_at(unsigned int             cell,
                                      const SurfacePoint<dim> &q) const;
    InterfacePoint<dim> closest_in_cell(unsigned int      cut,
                                        const Point<dim> &point) const;
    void                check_grid() const;
    unsigned int        owned_index(const Cell &cell) const;

    std::optional<TubeField<dim>>    tube_field;
    std::vector<InterfacePoint<dim>> points;
    /// For each owned cut cell and side, the patch's share in the gradient.
    std::vector<std::array<double, 2>> patch_shares;
  };
} // namespace Interflux::internal

#endif
