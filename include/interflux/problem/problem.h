#ifndef interflux_problem_problem_h
#define interflux_problem_problem_h

#include <interflux/problem/settings.h>

#include <deal.II/base/bounding_box.h>
#include <deal.II/base/function.h>
#include <deal.II/base/point.h>
#include <deal.II/base/types.h>

#include <algorithm>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

/// Elliptic interface problems, and the flux on each side of the interface.
namespace Interflux
{
  /// The level set is negative inside. The values index arrays of two.
  enum Side : unsigned int
  {
    inside  = 0,
    outside = 1
  };

  /// A function of position. It is called from several threads at once.
  template <int dim>
  using FunctionPointer = std::shared_ptr<const dealii::Function<dim>>;

  /// Data on the interface. The normal points outside. Empty means zero.
  template <int dim>
  using InterfaceFunction = std::function<double(
    const dealii::Point<dim> &point, const dealii::Tensor<1, dim> &normal)>;

  /// Data on the boundary, for the material that touches it. Empty means zero.
  template <int dim>
  using BoundaryFunction =
    std::function<double(const dealii::Point<dim>     &point,
                         const dealii::Tensor<1, dim> &outward_normal,
                         Side                          side)>;

  /// A constant. Constant coefficients take the fastest code paths.
  template <int dim>
  FunctionPointer<dim> constant(const double value)
  {
    return std::make_shared<dealii::Functions::ConstantFunction<dim>>(value);
  }

  /// The coefficients of -div(β grad u) + q u = f on one side.
  template <int dim>
  struct Material
  {
    /// β: one component, the diagonal, or all entries by rows. Null means 1,
    /// and constant(0) makes a void, in which nothing is solved.
    FunctionPointer<dim> conductivity;
    /// q. Null means 0.
    FunctionPointer<dim> reaction;
    /// f. Null means 0.
    FunctionPointer<dim> source;
    /// Optional. Given on both sides, it turns on Summary::errors.
    FunctionPointer<dim> exact_solution;
    /// Optional, with `dim` components. Null means difference quotients.
    FunctionPointer<dim> exact_gradient;

    /// c, which multiplies du/dt if Settings::time is set. Null means 1.
    FunctionPointer<dim> capacity = {};

    /// u at t = 0; null means 0. A steady nonlinear problem starts its
    /// iteration from it.
    FunctionPointer<dim> initial_value = {};

    /// In place of `source`: its integral, which is spread evenly over the
    /// material. It must not vary in space.
    FunctionPointer<dim> power = {};
  };

  /// A condition on u or on the outward flux v·n, where v = -β grad u.
  template <int dim>
  struct BoundaryCondition
  {
    /// What BoundaryCondition::data prescribes.
    enum Kind
    {
      value,   ///< u = data
      flux,    ///< v·n = data
      transfer ///< v·n = coefficient (u - data)
    };

    Kind                  kind        = flux; ///< The kind of condition.
    BoundaryFunction<dim> data        = {};   ///< See Kind.
    BoundaryFunction<dim> coefficient = {};   ///< Only for Kind::transfer.
  };

  /**
   * The cells of a grid that stand for open space. They lie beyond a box, and
   * reach so far that u has settled where they end. They are solved like any
   * others, but have no interface points and are in no picture. run() builds
   * them for Case::Boundary::open.
   */
  template <int dim>
  struct Exterior
  {
    /// How far a @p point lies beyond the box, along any one axis.
    double depth(const dealii::Point<dim> &point) const
    {
      double most = 0;
      for (unsigned int d = 0; d < dim; ++d)
        most = std::max(
          {most, box.lower_bound(d) - point[d], point[d] - box.upper_bound(d)});
      return most;
    }

    dealii::BoundingBox<dim> box; ///< It holds all bounded bodies.
    double rim = 0; ///< The depth at which the last layer of cells starts.
    double end = 0; ///< The depth at which it ends.
    dealii::types::boundary_id boundary_id = 0;  ///< Of that end.
    dealii::Tensor<1, dim>     gradient    = {}; ///< That of u at infinity.
    /// If that end is insulated: the value that u must have reached there, if
    /// any.
    std::optional<double> value = {};
  };

  /**
   * The equation -div(β grad u) + q u = f on both sides of the zero contour of
   * a level set. With v = -β grad u, and [w] for outside minus inside,
   *
   *     [v·n] = interface_source
   *     [u]   = solution_jump - resistance × (mean of the two sides' v·n)
   *
   * Further materials go into Problem::regions. The level set is then optional,
   * and `outside` is what no other material claims. For a BoundaryFunction,
   * every material but that one is on the side `inside`.
   *
   * A Law from law.h makes data depend on the time or on u.
   */
  template <int dim>
  struct Problem
  {
    /// Any scaling will do, and only values are used. Null means no interface.
    FunctionPointer<dim> level_set;

    Material<dim> inside;  ///< Where the level set is negative.
    Material<dim> outside; ///< Where it is positive.

    InterfaceFunction<dim> solution_jump;    ///< See above.
    InterfaceFunction<dim> interface_source; ///< See above.
    InterfaceFunction<dim> resistance;       ///< See above.

    /**
     * Conditions by boundary id. Other boundaries are insulated, or periodic
     * if Triangulation::add_periodicity() has paired opposite faces of a box.
     */
    std::map<dealii::types::boundary_id, BoundaryCondition<dim>> boundary;

    /// A material with a name and a place.
    struct Region
    {
      std::string name; ///< Not `outside`, nor `inside` beside a level set.
      /// Negative within. Those from shapes.h keep their edges sharp.
      FunctionPointer<dim> level_set = {};
      Material<dim>        material  = {}; ///< The coefficients.
      /// Cells with these material ids belong to the region too.
      std::set<dealii::types::material_id> cells = {};
    };

    /// The conditions between two materials, with the normal from the first to
    /// the second.
    struct Contact
    {
      std::string inside;  ///< A region's name, `inside` or `outside`.
      std::string outside; ///< Likewise.
      InterfaceFunction<dim> resistance    = {}; ///< As above.
      InterfaceFunction<dim> source        = {}; ///< As above.
      InterfaceFunction<dim> solution_jump = {}; ///< As above.

      /// In place of a resistance and a jump: the mean of the two sides' v·n,
      /// as a Law of their values of u.
      InterfaceFunction<dim> flux = {};

      /// In place of all three: u inside in equilibrium, as a Law that rises
      /// with u outside.
      InterfaceFunction<dim> partition = {};
    };

    /// Where regions overlap, the later one wins. All of them win over
    /// `inside`.
    std::vector<Region> regions = {};

    /// Materials that have no entry are in perfect contact.
    std::vector<Contact> contacts = {};

    /// Conditions on the skins of voids and on the `surfaces`, by name. The
    /// others are insulated.
    std::map<std::string, BoundaryCondition<dim>> skins = {};

    /// As Contact::flux, between `inside` and `outside`.
    InterfaceFunction<dim> interface_flux = {};

    /**
     * In 2D: x is the radius and y the axis of a body of revolution. All
     * measures, weights and totals are then those of that body. Conditions on
     * the axis are ignored.
     */
    bool axial_symmetry = false;

    /// A named part of the skins and walls, which is taken out of them. Give
    /// either a region or faces.
    struct Surface
    {
      std::string          name; ///< Not that of a void.
      FunctionPointer<dim> region =
        {}; ///< The surface is where this is negative.
      /// Faces of a region from a PartFile, by their numbers or names.
      std::vector<std::string> faces = {};
      /// Optional: the surface is only where it bounds this material.
      std::string material = {};
    };

    /// Where surfaces overlap, the later one wins.
    std::vector<Surface> surfaces = {};

    /// A part of a material in which its coefficients are others. They may jump
    /// at its border, which is cut as exactly as an interface. In all results
    /// it counts as its material.
    struct Zone
    {
      std::string material; ///< A region's name, `inside` or `outside`.
      FunctionPointer<dim> level_set    = {}; ///< Negative within.
      Material<dim>        coefficients = {}; ///< In place of the material's.
    };

    /// Where zones of a material overlap, the later one wins.
    std::vector<Zone> zones = {};

    /// Level sets on whose zeros the data on boundaries and contacts jump. The
    /// quadrature follows them.
    std::vector<FunctionPointer<dim>> borders = {};

    /// As Contact::partition, between `inside` and `outside`.
    InterfaceFunction<dim> partition = {};

    /// Walls, skins and surfaces on which u is one unknown value. They take no
    /// other condition.
    struct Conductor
    {
      std::string        name;  ///< For Summary::floating_values.
      Settings::Terminal parts; ///< Where it is.
      /// The total flux from it into the materials. It may be a Law of the
      /// time, and must not vary in space. Empty means zero.
      BoundaryFunction<dim> total_flux = {};
    };

    /// In a conductance matrix they carry no net flux.
    std::vector<Conductor> floating = {};

    /// Empty if the domain ends with its walls.
    std::optional<Exterior<dim>> exterior = {};

    /// The material of one side.
    const Material<dim> &material(const Side side) const
    {
      return side == Side::inside ? inside : outside;
    }
  };
} // namespace Interflux

#endif
