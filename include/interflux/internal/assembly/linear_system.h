#ifndef interflux_internal_assembly_linear_system_h
#define interflux_internal_assembly_linear_system_h

#include <interflux/internal/assembly/components.h>
#include <interflux/internal/assembly/element_matrices.h>
#include <interflux/internal/assembly/local_terms.h>

#include <mutex>

namespace Interflux::internal
{
  /// A part's share of a boundary face.
  struct BoundaryPart
  {
    Part               part = 0;
    unsigned int       face = 0;
    types::boundary_id id   = 0;
    unsigned int surface    = no_index; ///< The named surface that it lies on.
    bool is_whole  = false; ///< No interface or border crosses this face.
    bool has_value = false; ///< Its boundary prescribes u.
    /// The flux through it is left in the residual: u is fixed or periodic.
    bool      is_constrained = false;
    TotalFlux outflow; ///< Otherwise this gives it.
  };

  /**
   * The discrete problem: find the free unknowns x with A (lift + x) = rhs.
   *
   * A is the sum of (β grad u, grad φ) + ((q + shift) u, φ) over the parts, and
   * of Nitsche's terms over the facets and over those boundaries whose values
   * no node can carry. The right-hand side holds the sources and the data of
   * those terms. The unknowns are those of u times Equation::scale().
   */
  template <int dim>
  class LinearSystem
  {
  public:
    /// Collective: assemble everything.
    LinearSystem(const FunctionSpace<dim> &space, Equation<dim> equation);

    /// Collective: assemble the right-hand side and the lift of an equation
    /// that has the same matrix.
    void reload(const Equation<dim> &next);

    /// Add a load that is given for each polynomial of each owned part.
    void add_load(const Field<dim> &more);

    /// Collective: take the conditions on the boundaries and skins of @p other,
    /// and keep the rest.
    void set_boundary(const Problem<dim> &other);

    /// Collective: change the values on the floating conductors, in the lift
    /// and in the right-hand side.
    void set_floating_values(const std::vector<double> &values);

    /**
     * Collective: let u rise by @p gradient times the period across periodic
     * faces. The start vector carries that rise between unknowns, but facets on
     * those faces need a load. Returns the energy of the rise in those facets.
     */
    double set_mean_gradient(const Tensor<1, dim> &gradient);

    const Tensor<1, dim> &mean_gradient() const
    {
      return rise;
    }

    /// With the boundary conditions that were set last.
    const Equation<dim> &equation() const
    {
      return given;
    }

    /// Collective: fix the unknowns on faces where u is prescribed.
    void fix_boundary(Unknowns &target) const;

    const Unknowns &unknowns() const
    {
      return numbering;
    }
    const ElementMatrices &matrices() const
    {
      return elements;
    }
    const Components &components() const
    {
      return connected;
    }

    /// This rank's contributions, neither summed nor condensed.
    const DistributedVector &rhs() const
    {
      return load;
    }

    /// A complete vector with the prescribed values.
    const DistributedVector &lift() const
    {
      return prescribed;
    }

    const std::vector<BoundaryPart> &boundary() const
    {
      return boundary_parts;
    }

    /// The numerical flux out of the inside of each facet.
    const std::vector<TotalFlux> &facet_fluxes() const
    {
      return through_facets;
    }

    /// By facet between two parts.
    const std::vector<Coupling> &facet_couplings() const
    {
      return couplings;
    }

    /// The integral of f alone, on this rank.
    double total_source() const
    {
      return source_integral;
    }

    /// The integral of the load over each material, on this rank.
    const std::vector<double> &sources() const
    {
      return material_sources;
    }

    /// Whether nothing sets the level of u on a component, so that it is to
    /// have a zero mean.
    bool floats(const unsigned int component) const
    {
      return loads.anchors[component] == 0;
    }

    /// The ratio of the largest conductivity to the smallest.
    double contrast() const
    {
      return conductivity_ratio;
    }

    /// The typical ratio of a cell's conductances along its best and worst
    /// axes.
    double anisotropy() const
    {
      return conductance_ratio;
    }

    /// About the boundary conditions that were set last.
    const std::vector<std::string> &warnings() const
    {
      return warning_list;
    }

    /// Collective: whether voids cover all boundaries that have a condition.
    bool has_only_idle_conditions() const;

    const FunctionSpace<dim> &space;
    const CutGrid<dim>       &grid;

  private:
    void assemble_interior();
    void assemble_uncut_cells();
    void assemble_uncut_sources();

    /// Count the load that LocalTerms::add_load() has put into @p rhs. Needs
    /// the mutex.
    void count_load(Part                                     part,
                    const typename LocalTerms<dim>::Sources &sums,
                    const double                            *rhs);
    void assemble_cut_cell(unsigned int cell);
    void assemble_facet_on_face(unsigned int facet);
    /// Add a facet's terms, for polynomials that have these @p energies and
    /// start at @p first in @p local. Without a matrix, the energies are not
    /// read.
    void assemble_facet(unsigned int                         facet,
                        const std::array<const Matrix *, 2> &energies,
                        const std::array<std::size_t, 2>    &first,
                        double                               safety,
                        LocalSystem                         &local);
    void assemble_cut_faces(unsigned int              cell,
                            const CutQuadrature<dim> &quadrature);

    void list_boundary();
    void prescribe_values();
    void assemble_boundary();

    /// Note that a @p condition ties a @p part to a value, or to a floating
    /// conductor.
    void anchor(const BoundaryCondition<dim> &condition, Part part);

    /// Collective: count as anchored the components that floating conductors
    /// link to an anchored one. Throws InputError for a conductor that is
    /// linked to none.
    void anchor_through_conductors();
    /// Add the terms of a condition on a wall or a skin, and return the
    /// outflow. The normals point out of the part. A wall has no @p facet.
    TotalFlux assemble_condition(const BoundaryCondition<dim> &condition,
                                 Part                          part,
                                 SurfaceRule<dim>              points,
                                 unsigned int facet = no_index);

    /// The data of a @p condition at a point, and the known term of the outflow
    /// that a Variation adds. On a skin it is the point @p q of the @p facet.
    std::pair<RobinData, double>
    condition_at(const BoundaryCondition<dim> &condition,
                 Part                          part,
                 const SurfacePoint<dim>      &at,
                 unsigned int                  facet = no_index,
                 unsigned int                  q     = 0) const;

    void survey_materials();
    void survey_anisotropy();
    void balance_floating_components();
    void anchor_floating_components();

    /// Add a system on the polynomials of some parts.
    void add(std::vector<Part> parts, LocalSystem local, bool is_block);

    Equation<dim>             given;
    const LocalTerms<dim>     terms;
    Unknowns                  numbering;
    const Components          connected;
    ElementMatrices           elements;
    DistributedVector         load, prescribed;
    std::vector<BoundaryPart> boundary_parts;
    std::vector<TotalFlux>    through_facets;
    std::vector<double>       material_sources;
    double                    conductivity_ratio = 1, conductance_ratio = 1;
    std::vector<std::string>  warning_list;
    Tensor<1, dim>            rise;
    double                    source_integral = 0;
    std::mutex                mutex;

    /// Whether the matrices are complete, so that only loads are wanted.
    bool is_reloading = false;

    /// What the loads need of the matrices: each facet's coupling, and
    /// the penalty of each condition in turn.
    std::vector<Coupling> couplings;
    std::vector<double>   penalties;
    std::size_t           n_conditions = 0;

    /// The share of the boundary's terms in the right-hand side, if there are
    /// floating conductors.
    std::vector<double> boundary_load;
    /// For each of those and then each component, whether they touch.
    std::vector<unsigned int> touches;

    /// By component.
    struct Loads
    {
      std::vector<double> gross; ///< The integral of all |sources|.
      std::vector<double>
        anchors; ///< Above zero if something sets the level of u.
    } loads;

    /// What there was before the boundary's terms.
    struct Interior
    {
      std::size_t         n_stored = 0;
      std::vector<double> rhs;
      Loads               loads;
    } interior;
  };
} // namespace Interflux::internal

#endif
