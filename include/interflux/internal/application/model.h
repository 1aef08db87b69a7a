#ifndef interflux_internal_application_model_h
#define interflux_internal_application_model_h

#include <interflux/internal/application/boundaries.h>
#include <interflux/internal/application/parameters.h>
#include <interflux/internal/application/read_parts.h>
#include <interflux/internal/geometry/domain.h>
#include <interflux/internal/studies/narrow_data.h>
#include <interflux/problem/problem.h>
#include <interflux/problem/settings.h>

#include <deal.II/grid/tria.h>

#include <mpi.h>

#include <memory>
#include <string>
#include <vector>

namespace Interflux::internal
{
  /// Declare the keys of subsection Domain.
  void declare_domain(Declarer &declare);

  /// The directions in which the box is periodic. Throws InputError.
  std::array<bool, 3> periodic_directions(const Parameters &parameters,
                                          Homogenization    method);

  /// What the parameters describe, in the form that InterfaceProblem takes.
  template <int dim>
  class Model
  {
  public:
    /**
     * Read the formulas and the geometry files, and build the grid last, so
     * that mistakes show at once. Records in @p parameters the values that it
     * chooses. Collective; throws InputError on all ranks.
     *
     * @p list gets the lines of a table of the parts' solids and faces. They
     * come before all checks, since they are what mends a wrong number or name.
     */
    Model(Parameters                                     &parameters,
          MPI_Comm                                        communicator,
          const std::function<void(const std::string &)> &list = {});

    Settings     settings;   ///< How to solve.
    Problem<dim> problem;    ///< What to solve.
    Boundaries   boundaries; ///< The names of the grid's boundary ids.
    std::unique_ptr<dealii::Triangulation<dim>> triangulation; ///< The grid.

    /// The data that vary with the position.
    FormulaData data;

    /// The walls that a condition names, with a warning for the case that no
    /// material touches them.
    std::map<unsigned int, std::string> named_walls;

    std::vector<std::string> notes;    ///< About what was read and chosen.
    std::vector<std::string> warnings; ///< About what may spoil the result.

  private:
    void read_periodicity();
    void read_geometry_files(PartFiles &parts);
    /// Take a box round the materials as the default, if they lie in a void.
    void fit_default_box();
    void choose_box_cells(Box<dim> &box);
    void read_conditions();
    void read_data_shapes(const dealii::BoundingBox<dim> &domain);
    void make_box_grid();
    void make_ball_grid();
    void read_gmsh_grid();
    void check_output_precision();
    void check_fits(double cells, const std::string &key);

    /// Takes the notes and warnings of a geometry file.
    template <typename Geometry>
    void take_remarks(const Geometry &geometry);

    Parameters &parameters;
    MPI_Comm    communicator;

    std::array<bool, 3> periodic = {};
    /// The box to take if the parameters give none.
    dealii::Point<dim> lower_corner, upper_corner;
  };
} // namespace Interflux::internal

#endif
