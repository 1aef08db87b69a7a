#ifndef interflux_internal_elements_space_h
#define interflux_internal_elements_space_h

#include <interflux/elements/fe_immersed.h>
#include <interflux/internal/elements/immersed_basis.h>
#include <interflux/internal/elements/unknowns.h>
#include <interflux/problem/settings.h>

#include <deal.II/dofs/dof_handler.h>

namespace Interflux::internal
{
  /// A function that is a polynomial on each part.
  template <int dim>
  class Field
  {
  public:
    explicit Field(const CutGrid<dim> &grid)
      : grid(grid)
      , basis(TensorBasis<dim>::of_degree(grid.options.degree))
      , entries(std::size_t(grid.n_parts()) * basis.size)
    {}

    /// A part's nodal coefficients.
    double *operator[](const Part part)
    {
      return &entries[first(part)];
    }

    const double *operator[](const Part part) const
    {
      return &entries[first(part)];
    }

    /// Add a constant on a part.
    void add(const Part part, const double constant)
    {
      for (unsigned int i = 0; i < basis.size; ++i)
        (*this)[part][i] += constant;
    }

    /// Multiply each part by what @p factor_of gives for it.
    template <typename Function>
    void multiply(const Function &factor_of)
    {
      for (Part part = 0; part < grid.n_parts(); ++part)
        {
          const double factor = factor_of(part);
          for (unsigned int i = 0; i < basis.size && factor != 1; ++i)
            (*this)[part][i] *= factor;
        }
    }

    /// Add @p factor times @p other.
    void add(const double factor, const Field &other)
    {
      for (std::size_t i = 0; i < entries.size(); ++i)
        entries[i] += factor * other.entries[i];
    }

    /// The value and the real gradient, where the cell's map is @p mapped.
    Jet<dim> at(const Part              part,
                const Point<dim>       &unit,
                const MappedPoint<dim> &mapped) const
    {
      Jet<dim> jet = basis.interpolate((*this)[part], unit);
      jet.gradient = mapped.covariant * jet.gradient;
      return jet;
    }

    const CutGrid<dim>     &grid;
    const TensorBasis<dim> &basis;
    /// Across a periodic face, the function rises by this times the period.
    Tensor<1, dim> mean_gradient;

  private:
    std::size_t first(const Part part) const
    {
      AssertIndexRange(part, grid.n_parts());
      return std::size_t(part) * basis.size;
    }
    std::vector<double> entries;
  };

  /**
   * The space for u. Every kind is a polynomial of FE_Q on each part, so the
   * kinds differ only in how unknowns map to those. In the doubled space they
   * are the polynomials' own coefficients. The others have one unknown per
   * node, and the immersed space takes its map on a cut cell from an
   * FE_Immersed.
   */
  template <int dim>
  class FunctionSpace
  {
  public:
    /// Collective. @p kind must not be automatic.
    FunctionSpace(const CutGrid<dim> &grid,
                  Space               kind,
                  const Problem<dim> &problem);

    /// Those of this kind of space.
    const Unknowns &unknowns() const
    {
      return shared ? *shared : pieces;
    }

    /// From a cut cell's unknowns to its two polynomials; null in the doubled
    /// space.
    const ImmersedBasis *pair_map(unsigned int cell) const;

    /// The function with the complete vector of unknowns @p values.
    Field<dim> field(const DistributedVector &values) const;

    /// Collective: the inverse of field(), where parts agree on the nodes that
    /// they share. Not for the immersed space.
    DistributedVector coefficients(const Field<dim> &function) const;

    const CutGrid<dim>                    &grid;
    const TensorBasis<dim>                &basis;
    const Space                            kind;
    const std::unique_ptr<const FE_Q<dim>> element;
    const Nodes                            nodes;
    /// The doubled space's unknowns, which tell in any space what is connected.
    const Unknowns pieces;

  private:
    /// An unknown that no part has, but on which a part's hanging nodes depend.
    /// It lies at the `unit` point, beyond that part's cell.
    struct Support
    {
      unsigned int index;
      Part         part;
      Point<dim>   unit;
    };

    void find_supports();

    std::vector<Support>                  supports;
    std::optional<Unknowns>               shared;
    std::map<unsigned int, ImmersedBasis> maps;
  };
  /// Collective: the function that a user's FE_Immersed and vector describe.
  template <int dim>
  Field<dim>
  immersed_field(const CutGrid<dim>    &grid,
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
