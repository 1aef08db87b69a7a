#include <interflux/internal/studies/setup/boundaries.h>
#include <interflux/internal/studies/setup/scan_choice.h>

namespace Interflux::internal
{
  namespace
  {
    /// Finds the first value of a case that the solver on the voxels cannot
    /// follow.
    class Obstacle
    {
    public:
      explicit Obstacle(const Case &given)
        : given(given)
        , definitions(definitions_of(given))
      {
        note(given.dimension == 1, "Dimension", "is 1");
        look_at_domain();
        note(!given.interface.level_set.empty(), "Interface/Level set");
        for (const Case::Material &material : given.materials)
          {
            const std::string title = title_of(material);
            note(!material.region.empty(), title + "/Region");
            note(is_set(material.file), title + "/File");
            note(!material.group.empty(), title + "/Group");
          }
        for (const auto &material : materials_of(given))
          look_at(material.title, *material.data);
        for (const auto &contact : contacts_of(given))
          look_at(contact.title, *contact.data);
        for (const Case::Surface &surface : given.surfaces)
          note(true,
               title_of(surface) +
                 (surface.faces.empty() ? "/Region" : "/Faces"));
        note(!given.boundary.open.empty(), "Boundary/Open");
        look_at_methods();
        if (key.empty())
          look_at_conditions();
      }

      std::string key;   ///< Empty if there is no such value.
      std::string cause; ///< Such as `is not zero`.

    private:
      void note(const bool         is_obstacle,
                const std::string &where,
                const char        *why = "is set")
      {
        if (is_obstacle && key.empty())
          std::tie(key, cause) = std::pair(where, why);
      }

      void look_at_domain()
      {
        const Case::Domain &domain = given.domain;
        note(!domain.file.empty(), "Domain/File");
        note(shape_of(domain) != Case::Domain::box, "Domain/Shape");
        note(!domain.lower_corner.empty(), "Domain/Lower corner");
        note(!domain.upper_corner.empty(), "Domain/Upper corner");
        note(domain.symmetry != Case::Domain::none, "Domain/Symmetry");
        note(!domain.cells.empty(), "Domain/Cells");
      }

      /// A source or a boundary's flux may depend on u, unless the study adds
      /// up several solves.
      void look_at_law(const std::string &where, const Formula &formula)
      {
        note((formula.state() & with_t) != 0, where, "depends on t");
        note((formula.state() & with_u) != 0 &&
               (!given.boundary.floating.empty() ||
                !given.analysis.conductance_matrix.empty() ||
                given.analysis.effective_conductivity != Homogenization::no),
             where,
             "depends on u, beside floating conductors or a linear analysis");
      }

      /// Only the finite elements cut a layer that a formula of the position
      /// describes.
      void look_at_conductivity(const std::string &where,
                                const Expressions &entries)
      {
        const unsigned int dim = given.dimension;
        for (std::size_t k = 0; k < entries.size(); ++k)
          {
            const Formula formula = Formula::of(entries[k], definitions);
            note(has_state(entries[k]), where, "depends on t or u");
            if (entries.size() == dim * dim && k % (dim + 1) != 0)
              note(formula.constant() != 0.,
                   where,
                   "has entries off the diagonal");
            note(!formula.constant() && (formula.state() & with_grey) == 0,
                 where,
                 "is not one constant number, nor a formula of grey");
          }
      }

      void look_at(const std::string &title, const Case::Coefficients &data)
      {
        look_at_conductivity(title + "/Conductivity", data.conductivity);
        note(has_state(data.reaction), title + "/Reaction", "depends on t");
        if (!data.source.empty())
          look_at_law(title + "/Source", Formula::of(data.source, definitions));
        note(has_state(data.initial_value),
             title + "/Initial value",
             "depends on t");
        note(has_state(data.power), title + "/Power", "depends on t or u");
        note(!data.exact_solution.empty(), title + "/Exact solution");
      }

      void look_at(const std::string &title, const Case::ContactLaw &law)
      {
        note(constant_of(law.solution_jump, definitions) != 0.,
             title + "/Solution jump",
             "is not zero");
        note(constant_of(law.source, definitions) != 0.,
             title + "/Source",
             "is not zero");
        note(!constant_of(law.resistance, definitions),
             title + "/Resistance",
             "is not one constant number");
        note(!law.flux.empty(), title + "/Flux");
        note(!law.partition.empty(), title + "/Partition");
      }

      void look_at_methods()
      {
        const Case::Refinement &refinement = given.refinement;
        note(given.time.end.number() > 0, "Time/End");
        note(!given.discretization.degree.empty(), "Discretization/Degree");
        note(given.flux_recovery.method != Recovery::automatic,
             "Flux recovery/Method");
        note(given.flux_recovery.tube_width.first != TubeWidth::automatic,
             "Flux recovery/Tube width");
        note(given.solver.method == Solver::direct, "Solver/Method");
        note(!refinement.tolerance.empty(), "Refinement/Tolerance");
        note(!refinement.goals.empty(), "Refinement/Goals");
        note(refinement.missed_tolerance != Case::Refinement::automatic,
             "Refinement/Missed tolerance");
        note(!refinement.maximum_unknowns.empty(),
             "Refinement/Maximum unknowns");
        note(!refinement.cycles.empty(), "Refinement/Cycles");
        note(refinement.strategy.has_value(), "Refinement/Strategy");
        note(!refinement.interface_levels.empty(),
             "Refinement/Interface levels");
        note(!refinement.feature_levels.empty(), "Refinement/Feature levels");
        note(refinement.resolve_bends.has_value(), "Refinement/Resolve bends");
      }

      void look_at_conditions()
      {
        Boundaries boundaries = box_boundaries(given.dimension, {});
        add_skins(given, boundaries);
        for (const auto &[id, condition] :
             read_boundary_formulas(given, boundaries))
          for (const Formula &formula : condition.formulas)
            look_at_law(condition.key, formula);
      }

      bool has_state(const Expression &value) const
      {
        return !value.empty() && (Formula::of(value, definitions).state() &
                                  ~with_grey) != no_state;
      }

      const Case       &given;
      const Definitions definitions;
    };

    /// Throws InputError if a material uses `grey`, which the finite elements
    /// do not know. They are needed for a @p reason.
    void refuse_grey(const Case &given, const std::string &reason)
    {
      for (const auto &material : materials_of(given))
        if (const std::string key = key_with_grey(*material.data, given);
            !key.empty())
          throw InputError(material.title + "/" + key,
                           "'grey' exists only where an image is solved on its "
                           "own grid, but " +
                             reason + ". Change one or the other.");
    }
  } // namespace

  ScanChoice choose_scan(const Case &given)
  {
    const Space space = given.discretization.space;
    if (space == Space::voxel && !has_image(given))
      throw InputError("Discretization/Space",
                       "There are no voxels to solve on. Give an image in "
                       "Interface/File, or choose automatic.");
    if (!has_image(given) ||
        (space != Space::voxel && space != Space::automatic))
      {
        refuse_grey(given,
                    has_image(given) ?
                      "Discretization/Space asks for the finite elements" :
                      "Interface/File gives no image");
        return {};
      }

    const Obstacle obstacle(given);
    if (obstacle.key.empty())
      return {true};
    if (space == Space::voxel)
      throw InputError(obstacle.key,
                       "This key " + obstacle.cause +
                         ", which needs the finite elements. Remove it, or "
                         "remove Discretization/Space = voxel.");
    refuse_grey(given,
                obstacle.key + " " + obstacle.cause +
                  ", which needs the finite elements");
    return {false,
            "The finite elements are used, not the solver on the image's own "
            "grid, because " +
              obstacle.key + " " + obstacle.cause + "."};
  }
} // namespace Interflux::internal
