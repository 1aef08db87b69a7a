#ifndef interflux_internal_assembly_linear_system_h
#define interflux_internal_assembly_linear_system_h

#include <interflux/internal/assembly/element_matrices.h>
#include <interflux/internal/assembly/local_terms.h>

#include <mutex>

namespace Interflux::internal
{
  /// One side's part of a boundary face.
  struct BoundaryPart
  {
    Part               part;
    unsigned int       face = 0;
    types::boundary_id id   = 0;
    bool is_whole  = false; ///< The interface does not cross this face.
    bool has_value = false; ///< Its boundary prescribes u.
    /// The flux through it is left in the residual: u is fixed or periodic.
    bool is_constrained = false;
    /// Otherwise the outflow is this constant plus weights × the polynomial.
    double              outflow = 0;
    std::vector<double> outflow_weights;
  };

  /// The checked interface data at a point. Throws if @p space can't take them.
  template <int dim>
  Jumps jumps_at(const Problem<dim>      &problem,
                 Space                    space,
                 const SurfacePoint<dim> &q);

  /// The discrete problem: find the free unknowns with A (lift + x) = rhs.
  template <int dim>
  class LinearSystem
  {
  public:
    /// Collective: assemble everything.
    LinearSystem(const FunctionSpace<dim> &space, const Problem<dim> &problem);

    /// Collective: change the boundary conditions, and keep the rest.
    void set_boundary(
      const std::map<types::boundary_id, BoundaryCondition<dim>> &conditions);

    /// With the boundary conditions that were set last.
    const Problem<dim> &current_problem() const
    {
      return problem;
    }

    /// Collective: fix the unknowns on faces where u is prescribed.
    void fix_boundary(Unknowns &target) const;

    const FunctionSpace<dim> &space;
    const CutGrid<dim>       &grid;
    Unknowns                  unknowns;
    ElementMatrices           matrices;
    /// This rank's contributions, neither summed nor condensed.
    Values rhs;
    /// A complete vector with the prescribed values.
    Values                    lift;
    std::vector<BoundaryPart> boundary;

    /// The integral of f over each side, on this rank.
    std::array<double, 2> sources{};
    /// Nothing sets the level of u, so it is to have a zero mean.
    bool is_floating = false;
    /// The ratio of the largest conductivity to the smallest.
    double contrast = 1;
    /// The typical ratio of a cell's conductances along its best and worst
    /// axes.
    double                   anisotropy = 1;
    std::vector<std::string> warnings;

  private:
    void list_boundary();
    void prescribe_values();
    void assemble_uncut_cells();
    void assemble_cut_cells();
    void assemble_cut_faces();
    void assemble_boundary();
    void assemble_boundary_part(BoundaryPart                         &entry,
                                const std::vector<SurfacePoint<dim>> &points);
    void survey_materials();
    void survey_anisotropy();
    void anchor();

    /// Add a system on the polynomials of one cell, or of two cut cells.
    void add(const std::vector<unsigned int> &cells,
             LocalSystem                      local,
             bool                             has_matrix,
             bool                             is_block);

    Problem<dim>          problem;
    const Materials<dim>  materials;
    const LocalTerms<dim> terms;
    std::mutex            mutex;
    double                gross_load  = 0; ///< The integral of all |sources|.
    bool                  is_anchored = false;

    /// What there was before the boundary's terms.
    struct Interior
    {
      std::size_t         n_stored = 0;
      std::vector<double> rhs;
      double              gross_load  = 0;
      bool                is_anchored = false;
    } interior;
  };
} // namespace Interflux::internal

#endif
