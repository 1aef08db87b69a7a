#ifndef interflux_internal_studies_setup_model_h
#define interflux_internal_studies_setup_model_h

#include <interflux/internal/geometry/domain.h>
#include <interflux/internal/studies/narrow_data.h>
#include <interflux/internal/studies/setup/boundaries.h>
#include <interflux/internal/studies/setup/defaults.h>
#include <interflux/internal/studies/setup/open_space.h>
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

    /// The model of a case that differs a little from that of a @p base, with
    /// no grid. It shares the base's parts, and takes neither an image nor a
    /// mesh.
    Model(Case nearby_case, const Model &base);

    Model(const Model &)            = delete;
    Model &operator=(const Model &) = delete;

    /// Whether the derivatives of its solution solve equations with the same
    /// matrix: it is steady and linear, and its shapes and jumps are all known.
    bool has_tangents() const;

    const Case given;
    Case       used; ///< With all that was chosen.

  private:
    Defaults defaults;

  public:
    Settings     settings;   ///< How to solve.
    Problem<dim> problem;    ///< What to solve.
    Boundaries   boundaries; ///< The names of the grid's boundary ids.

    std::unique_ptr<dealii::Triangulation<dim>> triangulation; ///< The grid.

    /// The level sets of the walls of a box or a ball, negative within.
    std::vector<FunctionPointer<dim>> walls;

    GeometryFiles<dim> files; ///< The extent of the parts or of the image.
    FormulaData        data;  ///< The data that vary with the position.

    /// The walls that a condition names, with a warning for the case that no
    /// material touches them.
    std::map<unsigned int, std::string> named_walls;

    std::vector<std::string> notes;    ///< About what was read and chosen.
    std::vector<std::string> warnings; ///< About what may spoil the result.

  private:
    /// Read the formulas alone.
    Model(MPI_Comm communicator, Case whole_case);

    /// Read the conditions, and choose the box and the open space round it, or
    /// the ball.
    Box<dim> choose_box(std::optional<OpenSpace<dim>> &open);
    void     choose_ball();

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
