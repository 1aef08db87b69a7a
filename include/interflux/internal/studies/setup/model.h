#ifndef interflux_internal_studies_setup_model_h
#define interflux_internal_studies_setup_model_h

#include <interflux/internal/geometry/domain.h>
#include <interflux/internal/studies/narrow_data.h>
#include <interflux/internal/studies/setup/boundaries.h>
#include <interflux/internal/studies/setup/defaults.h>
#include <interflux/internal/studies/setup/regions.h>

namespace Interflux::internal
{
  /// A case in the form that a Simulation takes.
  template <int dim>
  class Model
  {
  public:
    /**
     * Read the formulas and the geometry files, and build the grid last, so
     * that mistakes show at once. All numbers of the case must be plain.
     * Collective; throws InputError on all ranks.
     *
     * @p list gets the lines of a table of the parts' solids and faces. They
     * come before all checks, since they are what mends a wrong number or name.
     */
    Model(Case                                            whole_case,
          MPI_Comm                                        communicator,
          const std::function<void(const std::string &)> &list = {});

    Model(const Model &)            = delete;
    Model &operator=(const Model &) = delete;

    const Case given;
    Case       used; ///< With all that was chosen.

  private:
    Defaults defaults;

  public:
    Settings     settings;   ///< How to solve.
    Problem<dim> problem;    ///< What to solve.
    Boundaries   boundaries; ///< The names of the grid's boundary ids.

    std::unique_ptr<dealii::Triangulation<dim>> triangulation; ///< The grid.

    GeometryFiles<dim> files; ///< The extent of the parts or of the image.
    FormulaData        data;  ///< The data that vary with the position.

    /// The walls that a condition names, with a warning for the case that no
    /// material touches them.
    std::map<unsigned int, std::string> named_walls;

    std::vector<std::string> notes;    ///< About what was read and chosen.
    std::vector<std::string> warnings; ///< About what may spoil the result.

  private:
    /// The box to take if the case gives none: round the materials if they lie
    /// in a void, or that of the geometry files, or from -1 to 1.
    dealii::BoundingBox<dim> default_box() const;
    void                     choose_box_cells(Box<dim> &box);
    void                     read_conditions();
    void read_data_shapes(const dealii::BoundingBox<dim> &domain);
    void make_box_grid();
    void make_ball_grid();
    void read_gmsh_grid();
    void check_output_precision();
    void check_fits(double cells, const std::string &key);

    /// Takes the notes and warnings of a geometry file.
    template <typename Geometry>
    void take_remarks(const Geometry &geometry);

    MPI_Comm communicator;
  };
} // namespace Interflux::internal

#endif
