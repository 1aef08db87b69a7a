#ifndef interflux_internal_elements_space_h
#define interflux_internal_elements_space_h

#include <interflux/internal/elements/immersed_basis.h>
#include <interflux/internal/elements/unknowns.h>
#include <interflux/problem/settings.h>

#include <deal.II/dofs/dof_handler.h>

namespace Interflux::internal
{
  /// A function that is a polynomial on each side of each owned cell.
  template <int dim>
  class Field
  {
  public:
    explicit Field(const CutGrid<dim> &grid)
      : grid(grid)
      , basis(TensorBasis<dim>::of_degree(grid.options.degree))
      , entries(std::size_t(grid.n_owned + grid.n_owned_cut) * basis.size)
    {}

    /// A part's nodal coefficients.
    double *operator[](const Part &part)
    {
      return &entries[first(part)];
    }

    const double *operator[](const Part &part) const
    {
      return &entries[first(part)];
    }

    /// Add a constant.
    void add(const double constant)
    {
      for (double &entry : entries)
        entry += constant;
    }

    /// The value and the real gradient, where the cell's map is @p mapped.
    Jet<dim> at(const Part             &part,
                const Point<dim>       &unit,
                const MappedPoint<dim> &mapped) const
    {
      Jet<dim> jet = basis.interpolate((*this)[part], unit);
      jet.gradient = mapped.covariant * jet.gradient;
      return jet;
    }

    const CutGrid<dim>     &grid;
    const TensorBasis<dim> &basis;

  private:
    std::size_t first(const Part &part) const
    {
      const bool second = part.side == outside && grid.is_cut(part.cell);
      return std::size_t(second ? grid.n_owned + grid.cut_index[part.cell] :
                                  part.cell) *
             basis.size;
    }

    std::vector<double> entries;
  };

  /**
   * The space for u. On a cut cell every kind is a pair of polynomials, so the
   * kinds differ only in how unknowns map to that pair.
   */
  template <int dim>
  class FunctionSpace
  {
  public:
    /// Collective. @p kind must not be automatic.
    FunctionSpace(const CutGrid<dim> &grid,
                  Space               kind,
                  const Problem<dim> &problem);

    /// Collective: the unknowns of this kind of space at other nodes.
    Unknowns unknowns_at(const Nodes &other) const;

    /// The parts whose unknowns describe a cell.
    std::vector<Part> parts_of(unsigned int cell) const;

    /// From a cut cell's unknowns to its pair; null where they are the same.
    const ImmersedBasis *pair_map(unsigned int cell) const;

    /// The function with the complete vector of unknowns @p values.
    Field<dim> field(const Unknowns &unknowns, const Values &values) const;

    const CutGrid<dim>     &grid;
    const TensorBasis<dim> &basis;
    const Space             kind;
    const Nodes             nodes;

  private:
    std::vector<ImmersedBasis> maps;
  };

  /// Collective: the function that a user's FE_Immersed and vector describe.
  template <int dim>
  Field<dim>
  immersed_field(const CutGrid<dim>    &grid,
                 const Problem<dim>    &problem,
                 const DoFHandler<dim> &dof_handler,
                 const std::function<double(types::global_dof_index)> &entry);

  /**
   * The owned cells that are coarser than a neighbour across a cut
   * face. The immersed space cannot have any.
   */
  template <int dim>
  std::vector<unsigned int> cells_at_hanging_cuts(const CutGrid<dim> &grid);
} // namespace Interflux::internal

#endif
