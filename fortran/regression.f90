!> Fit one area's series by generalised least squares, adding and removing terms one at a time. The
!> fit keeps the score and information for adding each shape of episode, given those terms.
module offtrend_regression
   use, intrinsic :: iso_fortran_env, only: int64, real64
   use offtrend_kalman, only: drift_forms, filter_type, shape_information, solve
   implicit none(type, external)
   private
   public :: regression_type, shapes_type, start_regression, add_term, remove_term, without_term
   public :: shape_series, variance_scores

   !> The shapes in time that an episode may have, each from period `first` to `last`. The first
   !> `n_steps` are steps, and the rest are ramps. Periods count from 0.
   type :: shapes_type
      integer(int64), allocatable :: first(:), last(:)
      integer :: n_steps
   end type shapes_type

   !> The state of a regression on `n_terms` terms.
   !>
   !> With X the terms and P the filter's precision, `solved` is PX, `covariance` is the posterior
   !> covariance of the `coefficients`, and `dual` is `solved` times `covariance`.
   !> `weighted_residual` is P times the residuals. `score` and `information` are for adding each
   !> shape as a further term. `log_likelihood` has the coefficients integrated out.
   type :: regression_type
      type(filter_type) :: filter
      integer :: n_terms
      real(real64) :: log_likelihood
      real(real64), allocatable :: solved(:, :), dual(:, :), covariance(:, :), coefficients(:)
      real(real64), allocatable :: weighted_residual(:), score(:), information(:)
   end type regression_type

contains

   !> Start a regression of `response` with no terms. `fit%filter` must already have been run.
   pure subroutine start_regression(fit, shapes, response, most_terms)
      type(regression_type), intent(inout) :: fit
      type(shapes_type), intent(in) :: shapes
      real(real64), contiguous, intent(in) :: response(:)
      integer, intent(in) :: most_terms

      if (.not. allocated(fit%weighted_residual)) then
         allocate (fit%solved(size(response), most_terms), fit%dual(size(response), most_terms), &
                   fit%covariance(most_terms, most_terms), fit%coefficients(most_terms), &
                   fit%weighted_residual(size(response)), fit%score(size(shapes%first)), &
                   fit%information(size(shapes%first)))
      end if
      fit%n_terms = 0
      call solve(fit%filter, response, fit%weighted_residual)
      fit%log_likelihood = -(dot_product(response, fit%weighted_residual) + &
                             fit%filter%log_determinant)/2
      call sum_over_shapes(shapes, fit%weighted_residual, fit%score)
      call shape_information(fit%filter, shapes%first, shapes%last, shapes%n_steps, fit%information)
   end subroutine start_regression

   !> Add a term to the regression, and update every shape's score and information. The
   !> coefficient's prior is normal with precision `ridge`, or flat if that is zero.
   pure subroutine add_term(fit, shapes, term, ridge)
      type(regression_type), intent(inout) :: fit
      type(shapes_type), intent(in) :: shapes
      real(real64), contiguous, intent(in) :: term(:)
      real(real64), intent(in) :: ridge
      real(real64) :: rest(size(term)), overlap(fit%n_terms), shared(size(fit%score))
      real(real64) :: variance, coefficient
      integer :: old, new

      new = fit%n_terms + 1
      call solve(fit%filter, term, fit%solved(:, new))
      rest = fit%solved(:, new)
      do old = 1, new - 1
         overlap(old) = dot_product(fit%dual(:, old), term)
         rest = rest - overlap(old)*fit%solved(:, old)
      end do
      variance = 1/max(max(dot_product(term, rest), 0.0_real64) + ridge, 1e-30_real64)
      coefficient = dot_product(term, fit%weighted_residual)*variance
      do old = 1, new - 1
         fit%dual(:, old) = fit%dual(:, old) - overlap(old)*variance*rest
         fit%covariance(:new - 1, old) = fit%covariance(:new - 1, old) + &
                                         overlap(old)*variance*overlap
      end do
      fit%dual(:, new) = variance*rest
      fit%covariance(:new, new) = [-overlap, 1.0_real64]*variance
      fit%covariance(new, :new) = fit%covariance(:new, new)
      fit%coefficients(:new) = [fit%coefficients(:new - 1) - overlap*coefficient, coefficient]
      fit%weighted_residual = fit%weighted_residual - coefficient*rest
      fit%log_likelihood = fit%log_likelihood + (coefficient**2/variance + log(variance))/2
      if (ridge > 0) fit%log_likelihood = fit%log_likelihood + log(ridge)/2
      call sum_over_shapes(shapes, rest, shared)
      fit%score = fit%score - coefficient*shared
      fit%information = fit%information - variance*shared**2
      fit%n_terms = new
   end subroutine add_term

   !> Compute the score and information that each shape would have if `term` were removed. The term
   !> must have a flat prior. The fit is not changed.
   pure subroutine without_term(fit, shapes, term, score, information)
      type(regression_type), intent(in) :: fit
      type(shapes_type), intent(in) :: shapes
      integer, intent(in) :: term
      real(real64), contiguous, intent(out) :: score(:), information(:)
      real(real64) :: precision

      precision = 1/fit%covariance(term, term)
      call sum_over_shapes(shapes, fit%dual(:, term), score)
      information = fit%information + precision*score**2
      score = fit%score + precision*fit%coefficients(term)*score
   end subroutine without_term

   !> Remove a term with a flat prior. The last term takes its place.
   pure subroutine remove_term(fit, shapes, term)
      type(regression_type), intent(inout) :: fit
      type(shapes_type), intent(in) :: shapes
      integer, intent(in) :: term
      real(real64), dimension(size(fit%score)) :: score, information
      real(real64) :: column(fit%n_terms), dual(size(fit%weighted_residual)), coefficient, variance
      integer :: other, n

      n = fit%n_terms
      call without_term(fit, shapes, term, score, information)
      fit%score = score
      fit%information = information
      column = fit%covariance(:n, term)
      dual = fit%dual(:, term)
      coefficient = fit%coefficients(term)
      variance = column(term)
      fit%weighted_residual = fit%weighted_residual + coefficient/variance*dual
      fit%log_likelihood = fit%log_likelihood - (coefficient**2/variance + log(variance))/2
      fit%coefficients(:n) = fit%coefficients(:n) - coefficient/variance*column
      do other = 1, n
         fit%dual(:, other) = fit%dual(:, other) - column(other)/variance*dual
         fit%covariance(:n, other) = fit%covariance(:n, other) - column(other)/variance*column
      end do
      fit%solved(:, term) = fit%solved(:, n)
      fit%dual(:, term) = fit%dual(:, n)
      fit%coefficients(term) = fit%coefficients(n)
      fit%covariance(:n, term) = fit%covariance(:n, n)
      fit%covariance(term, :n) = fit%covariance(n, :n)
      fit%n_terms = n - 1
   end subroutine remove_term

   !> Compute what the scores of the variances need, with the coefficients integrated out.
   !> `diagonal` is the diagonal of the precision matrix. `drift` has the derivatives of the log
   !> likelihood in the log of the drift's variance and in its correlation.
   pure subroutine variance_scores(fit, diagonal, drift)
      type(regression_type), intent(in) :: fit
      real(real64), intent(out) :: diagonal(:), drift(2)
      integer :: term

      diagonal = fit%filter%diagonal
      drift = drift_forms(fit%filter, fit%weighted_residual, fit%weighted_residual) - &
              fit%filter%slopes
      do term = 1, fit%n_terms
         diagonal = diagonal - fit%solved(:, term)*fit%dual(:, term)
         drift = drift + drift_forms(fit%filter, fit%solved(:, term), fit%dual(:, term))
      end do
      drift = drift/2
   end subroutine variance_scores

   !> Return a shape's value in each period: 0 outside it, and inside it 1 or a ramp up to 1.
   pure function shape_series(shapes, shape, n_periods) result(series)
      type(shapes_type), intent(in) :: shapes
      integer, intent(in) :: shape, n_periods
      real(real64) :: series(n_periods)
      integer(int64) :: step, length

      series = 0
      length = shapes%last(shape) - shapes%first(shape) + 1
      do step = 1, length
         series(shapes%first(shape) + step) = &
            merge(real(step, real64)/length, 1.0_real64, shape > shapes%n_steps)
      end do
   end function shape_series

   !> Compute the dot product of each shape with a series, from cumulative sums.
   pure subroutine sum_over_shapes(shapes, series, sums)
      type(shapes_type), intent(in) :: shapes
      real(real64), contiguous, intent(in) :: series(:)
      real(real64), contiguous, intent(out) :: sums(:)
      real(real64) :: onward(0:size(series)), twice(0:size(series))
      integer :: period, shape

      onward(size(series)) = 0
      twice(size(series)) = 0
      do period = size(series) - 1, 0, -1
         onward(period) = onward(period + 1) + series(period + 1)
         twice(period) = twice(period + 1) + onward(period)
      end do
      do shape = 1, shapes%n_steps
         sums(shape) = onward(shapes%first(shape)) - onward(shapes%last(shape) + 1)
      end do
      do shape = shapes%n_steps + 1, size(sums)
         associate (first => shapes%first(shape), after => shapes%last(shape) + 1)
            sums(shape) = (twice(first) - twice(after))/(after - first) - onward(after)
         end associate
      end do
   end subroutine sum_over_shapes

end module offtrend_regression
